"""A DC high-voltage meter against a reference divider.

After Y. L. Anohin, V. V. Vendichanskiy and V. V. Kopshyn, "The evaluation of measurement uncertainty under
calibration of DC high voltage measuring instruments".
"""

from calbench_analysis.methods import Analysis
from calbench_analysis.methods.hv_dc.job import HvDcJob
from calbench_analysis.methods.hv_dc.models import COLUMNS, models
from calbench_analysis.uncertainty.coverage import K_2

ANALYSIS = Analysis(
    name="hv-dc",
    title="DC high-voltage meter, by comparison with a reference divider",
    description=(
        "The item and a reference divider with its voltmeter were connected to one DC source and read in "
        "pairs, at the start and at the end of self-heating. The correction is the true voltage minus the "
        "item's indication at the start, and is to be added to the indication. Its change by self-heating "
        "is included in the uncertainty."
    ),
    job_type=HvDcJob,
    columns=COLUMNS,
    coverage=K_2,
    models=models,
)
