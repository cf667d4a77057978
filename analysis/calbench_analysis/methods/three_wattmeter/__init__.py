"""Three-phase active power as the sum of three wattmeters, with a cross-check by an energy meter.

After a Belarusian conference paper of 2019 or later that compares the two; the copy used has no title.
"""

from calbench_analysis.methods import Analysis
from calbench_analysis.methods.three_wattmeter.job import ThreeWattmeterJob
from calbench_analysis.methods.three_wattmeter.models import COLUMNS, models
from calbench_analysis.uncertainty.coverage import K_2

ANALYSIS = Analysis(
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
