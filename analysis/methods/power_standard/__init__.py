"""Active power by AC/DC transfer, after Akhmadov (2006)."""

from analysis.coverage import STUDENT_95
from analysis.methods import Method
from analysis.methods.power_standard.job import PowerStandardJob
from analysis.methods.power_standard.models import COLUMNS, models

METHOD = Method(
    name="power-standard",
    title="Power standard, by AC/DC transfer",
    description=(
        "The item's AC voltage and current were compared, through thermal converters, with DC of both "
        "polarities measured by a voltmeter and a shunt. The phase angle was measured with a phase meter. "
        "An error is the indicated value minus the true value."
    ),
    job_type=PowerStandardJob,
    columns=COLUMNS,
    coverage=STUDENT_95,
    models=models,
)
