"""Active power by AC/DC transfer.

After S. A. Akhmadov, «Методика оценивания заявленной неопределенности государственного эталона единиц
электрической мощности и коэффициента мощности Украины», received 2006.
"""

from calbench_analysis.methods import Analysis
from calbench_analysis.methods.power_standard.job import PowerStandardJob
from calbench_analysis.methods.power_standard.models import COLUMNS, models
from calbench_analysis.uncertainty.coverage import STUDENT_95

ANALYSIS = Analysis(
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
