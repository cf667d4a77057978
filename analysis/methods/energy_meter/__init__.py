"""Energy-meter test equipment against a reference meter, by pulse comparison."""

from analysis.coverage import K_2
from analysis.methods import Method
from analysis.methods.energy_meter.job import EnergyMeterJob
from analysis.methods.energy_meter.models import COLUMNS, models

METHOD = Method(
    name="energy-meter",
    title="Energy-meter test equipment, by pulse comparison",
    description=(
        "At each load, the item's pulses for active energy were compared with those of a reference meter. "
        "The error is the item's energy minus the true energy, relative to the true energy. "
        "L marks a lagging current, C a leading one."
    ),
    job_type=EnergyMeterJob,
    columns=COLUMNS,
    coverage=K_2,
    models=models,
)
