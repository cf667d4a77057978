"""A power-factor working standard against a reference.

After O. M. Velychko, S. R. Karpenko and V. N. Gachok, "Uncertainty evaluation of the calibration of power
factor working standards on the state standard of the electrical power and power factor unit".
"""

from calbench_analysis.methods import Analysis
from calbench_analysis.methods.power_factor.job import PowerFactorJob
from calbench_analysis.methods.power_factor.models import COLUMNS, models
from calbench_analysis.uncertainty.coverage import STUDENT_95

__all__ = ["ANALYSIS", "PowerFactorJob"]

ANALYSIS = Analysis(
    name="power-factor",
    title="Power factor, by comparison with a reference",
    description=(
        "The item and the reference measured the same sinusoidal voltage and current, and were read in "
        "pairs. The error is the item's power factor minus the reference's, relative to the reference's. "
        "L marks a lagging current, C a leading one."
    ),
    job_type=PowerFactorJob,
    columns=COLUMNS,
    coverage=STUDENT_95,
    models=models,
)
