"""The certificate of the n-point method: a table a function."""

import re

from calbench.jobs import parse_job
from calbench.reports import write_report
from calbench.results.calibration import open_run
from calbench.running.procedures import ready_procedure
from calbench.running.runner import Launch, RunOptions
from calbench.views.calibration import views_of
from tests.calbench.reports.documents import analysed_run, complete_job, find, pages, pdf_text, xml
from tests.support import calbench


def test_the_case_s_lines(tmp_path):
    """From the case's expected results, rounded by hand."""
    run = analysed_run(tmp_path, complete_job("n-point"))
    write_report(run)
    text = "".join(pdf_text(run).split()).replace("μ", "µ")
    for line in (
        "P2 10 V 10.00006 V 9.99936 10.00016 V 10.00076 100 µV 10 ppm ±700 µV 14 % 140 µV 1.96 pass",
        "P3 10 V -10.00000 V -10.00072 -10.00025 V -9.99926 -260 µV 26 ppm ±730 µV 35 % 100 µV 1.97 pass",
        "P5 1 V 1.000006 V 1 kHz 0.999600 1.000143 V 1.000412 138 µV 138 ppm ±406 µV 34 % 10 µV 1.96 pass",
        "P7 10 mA 9.999946 mA 9.999046 10.000178 mA 10.000846 232 nA 23.2 ppm ±900 nA 26 % 93 nA 1.99 pass",
        "P9 10 kΩ 9.99993 kΩ 9.99928 9.99984 kΩ 10.00058 -90 mΩ -9 ppm ±650 mΩ 14 % 190 mΩ † 1.97 pass",
    ):
        assert line.replace(" ", "") in text.replace("\u2126", "Ω")
    assert "coverageprobabilityp=95%." in text
    assert "Reference,certificate" not in text
    (point,) = find(xml(run), "//dcc:measurementResult[dcc:name/*='P7']")
    kinds = ("referenceValue", "measuredValue", "measurementError")
    values = [find(point, f".//*[contains(@refType, 'basic_{x}')]/si:real/si:value/text()") for x in kinds]
    assert values == [["0.009999946"], ["0.010000178"], ["0.000000232"]]


def test_a_whole_34401a_fits_on_a_few_pages_and_names_the_range_that_fails(tmp_path):
    job_file = parse_job(ready_procedure("keysight-34401a", None, tmp_path).texts["job.yaml"], "job.yaml")
    Launch(job_file, None, tmp_path / "run", RunOptions(faults=["out-of-tolerance"])).go()
    lines = views_of(open_run(tmp_path / "run"))
    assert len(lines) >= 60
    for line in lines:
        assert re.fullmatch(r"[1-9]\d0*|\d\.\d|0\.0*[1-9]\d", line.statement.uncertainty), line.statement
    failed, *others = [x for x in lines if x.conformity.verdict.is_failure]
    assert {(x.result.point[:3], x.levels.range) for x in others} <= {
        (failed.result.point[:3], failed.levels.range)
    }
    assert 110 <= int(failed.used.number) <= 190
    write_report(tmp_path / "run")
    assert len(pages(tmp_path / "run")) <= 5
    assert all(f"{line.result.point} " in pdf_text(tmp_path / "run") for line in lines)
    shown = calbench("show", tmp_path / "run").stdout
    assert f"Fails on AC voltage, {failed.levels.range} range: {failed.result.point} at" in shown
    assert len(shown.splitlines()) < 110
