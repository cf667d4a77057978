"""Any meter or source, at any number of points, against a calibrator or a reference meter."""

from calbench_analysis.methods import Analysis
from calbench_analysis.methods.n_point.job import NPointJob
from calbench_analysis.methods.n_point.models import COLUMNS, models
from calbench_analysis.uncertainty.coverage import STUDENT_95

ANALYSIS = Analysis(
    name="n-point",
    title="Meter or source, by direct comparison at listed points",
    description=(
        "At each point the item was compared directly with the laboratory's standard. The error is the "
        "item's indication minus the reference value; for a source, the indication is its setting or the "
        "value that it states. A relative error is the error over the reference value, so it is "
        "positive where the magnitude is too high."
    ),
    job_type=NPointJob,
    columns=COLUMNS,
    coverage=STUDENT_95,
    models=models,
)
