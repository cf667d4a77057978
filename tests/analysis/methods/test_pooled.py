"""A laboratory's pooled standard deviation in place of a series' own."""

import pytest

from calbench_analysis.methods.pooled import pooled_mean
from calbench_analysis.uncertainty.model import ONE


# Tables of F have 4.02 for 4 and 30 degrees of freedom at 1 %, so the limit is at s = 2.005.
@pytest.mark.parametrize(
    ("s", "used", "dof", "note"),
    [
        (0.0, 1, 30, "note.earlier_study"),
        (1.99, 1, 30, "note.earlier_study"),
        (2.02, 2.02, 4, "note.noisier_than_study"),
    ],
)
def test_it_holds_unless_the_readings_belie_it(s, used, dof, note):
    scatter, notes = pooled_mean("Scatter", [7 + s * x for x in (1, -1, 0, -1, 1)], ONE, (1.0, 30))
    assert (scatter.value, scatter.standard_uncertainty, scatter.dof) == pytest.approx(
        (7, used / 5**0.5, dof)
    )
    assert [x.code for x in notes] == [note]
