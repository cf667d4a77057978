"""Three-phase active power as the sum of three wattmeters, with a cross-check by an energy meter."""

from analysis.coverage import K_2
from analysis.methods import Method
from analysis.methods.three_wattmeter.job import ThreeWattmeterJob
from analysis.methods.three_wattmeter.models import COLUMNS, models

METHOD = Method(
    name="three-wattmeter",
    title="Three-phase active power, by three wattmeters",
    description=(
        "The active power of each phase was measured with a wattmeter, or an element of a power analyser, "
        "between that phase and the neutral. The result is the sum of the three."
    ),
    job_type=ThreeWattmeterJob,
    columns=COLUMNS,
    coverage=K_2,
    models=models,
)
