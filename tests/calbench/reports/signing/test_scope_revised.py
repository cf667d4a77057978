"""An issued certificate and its amendment, after the laboratory's CMCs have changed."""

from calbench.reports.certificate import read_certificate
from calbench.reports.signing.issuing import issue
from calbench.results.calibration import open_run
from tests.calbench.reports.documents import analysed_run, complete_job
from tests.calbench.reports.test_scope import give_scope


def test_an_issue_keeps_its_scope_and_an_amendment_names_a_revision_that_matters(tmp_path, key):
    job = complete_job("power-factor", cmc="0.011 %")
    del job["laboratory"]
    row = {"function": "power_factor", "U": "0.5 %"}
    give_scope(tmp_path, row)
    first = analysed_run(tmp_path, job, name="first")
    issue(first, key, "R", new_ledger=True)
    give_scope(tmp_path, row | {"U": "0.7 %"})
    assert {x.expanded_uncertainty for x in open_run(first).evaluation.results} == {0.5}

    second = analysed_run(tmp_path, job | {"cmc": "0.022 %"}, first, "second")
    cmc, scope = read_certificate(second, None, None).changes
    assert "CMC" in cmc and "%" not in cmc + scope and "scope was revised" in scope
    give_scope(tmp_path, row, {"function": "resistance", "U": "5 ppm"})
    assert read_certificate(second, None, None).changes == [cmc]
