"""What the customer sees of the laboratory's scope: marks, and never an uncertainty below a CMC."""

import json
import re

import pytest
from lxml import etree

from calbench.cli.printing import print_calibration
from calbench.jobs import load_job
from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.template_data import template_data
from calbench.results.calibration import analyse, open_run
from calbench.results.exclusion import superseding
from calbench.running.planning import plan
from calbench.running.runner import Launch, RunOptions
from calbench_analysis.jobs.scope import requoted
from calbench_analysis.notices import Notice
from tests.calbench.reports.documents import (
    LABORATORY,
    all_text,
    analysed_run,
    complete_job,
    find,
    sheet_rows,
    write_job,
    xml,
)
from tests.calbench.reports.test_dcc_rules import assert_follows_the_rules
from tests.support import write

ACCREDITATION = "Accredited as No. 4711"
LEGEND = "Results marked * are outside the laboratory's accredited scope."
#: For each method a row far above its budgets, whose third digit ordinary rounding would drop.
ROWS = {
    "n-point": ({"quantity": "error", "U": "12.4 V"}, {"V": 12.4}),
    "hv-dc": ({"function": "dc_voltage", "U": "24400 kV"}, {"V": 2.44e7}),
    "three-wattmeter": ({"function": "power", "U": "244 W"}, {"W": 244}),
    "power-standard": ({"function": "power", "U": "0.124 %"}, {"%": 0.124, "µW/VA": 1240}),
    "power-factor": ({"function": "power_factor", "U": "1.24 %"}, {"%": 1.24}),
    "energy-meter": ({"function": "energy", "U": "1.24 %"}, {"%": 1.24}),
}
#: 10 V is read 800 µV high, and 100 V as an overload or rightly. The reference's U is 20 µV.
METER = {
    "format": 1,
    "method": "n-point",
    "item": {"serial": "1"},
    "tolerance": "900 µV",
    "decision_rule": "guard-band",
    "points": [{"function": "dc_voltage", "value": f"{x} V", "resolution": "1 µV"} for x in (10, 100)],
    "standards": {
        "reference": [{"function": "dc_voltage", "value": f"{x} V", "u": "10 µV"} for x in (10, 100)]
    },
}
TO_10_V = {"function": "dc_voltage", "value": ["0 V", "10 V"], "U": "15 ppm + 1 µV"}


def give_scope(folder, *rows):
    laboratory = LABORATORY | {"accreditation": ACCREDITATION, "scope": list(rows)}
    write_job(folder / "laboratory.yaml", {"format": 1, "laboratory": laboratory})


def readings(folder, at_10_v="10.0008", at_100_v="100", name="readings.csv"):
    return write(folder / name, "point,item,reference\n" + f"P1,{at_10_v},10\nP2,{at_100_v},100\n" * 5)


def printed(run):
    return template_data(read_certificate(run, None, None), None)


@pytest.mark.parametrize("method", ROWS)
def test_no_file_has_an_uncertainty_below_the_cmc(tmp_path, method):
    row, least = ROWS[method]
    job = complete_job(method, certificate={"as_published": True, "budgets": True})
    del job["laboratory"]
    run = analysed_run(tmp_path, job)
    own = {(x.point, x.quantity): x for x in open_run(run).evaluation.results}
    give_scope(tmp_path, row)
    write_report(run, trials=2000)
    certificate = read_certificate(run, None, 2000)
    floored = {(x.point, x.quantity) for x in certificate.calibration.evaluation.results if x.in_scope}
    assert floored

    for table in template_data(certificate, None)["quantities"]:
        for x in (x for x in table["results"] if (x["point"], table["quantity"]) in floored):
            cmc = least[table["unit"]]
            assert cmc < float(x["U"]) < 1.06 * cmc
            assert float(x["u"]) * float(x["k"]) > 0.997 * cmc
            assert sum(term["share"] for term in x["budget"]) == pytest.approx(1)
            assert not [note for note in x["budget_notes"] if "interval" in note]
            assert table["as_published"] is None
    stated = find(xml(run), "//dcc:quantity[si:real and .//dcc:valid='true']//si:valueExpandedMU/text()")
    assert len(stated) >= len(floored) and min(map(float, stated)) > min(least.values())
    assert not find(xml(run), "//*[starts-with(@refType, 'calbench_as_published')]")
    budgets = sheet_rows(run, "Budgets")
    for x in (x for x in sheet_rows(run, "Results") if (x["point"], x["quantity"]) in floored):
        cmc = least[x["unit"]]
        assert x["stated U"] > cmc and [x["U"], x["k"] * x["u"]] == pytest.approx([cmc, cmc])
        assert not [title for title in x if title.startswith("as published")]
        *_, allowance = (
            row for row in budgets if (row["point"], row["quantity"]) == (x["point"], x["quantity"])
        )
        budgets_u = own[x["point"], x["quantity"]].budget.standard_uncertainty
        assert allowance["contribution"] ** 2 + budgets_u**2 == pytest.approx(x["u"] ** 2)
    for text in all_text(run):
        sentences = re.findall(r"U is the laboratory's CMC[^.]*\.", text)
        assert sentences and not re.search(r"\d", "".join(sentences))
    assert_follows_the_rules(xml(run))


def test_what_is_above_the_cmc_is_still_printed(tmp_path):
    job = complete_job("three-wattmeter", certificate={"as_published": True}, cmc="1 W")
    table = template_data(read_certificate(analysed_run(tmp_path, job), None, 2000), None)["quantities"][0]
    assert table["as_published"] and "Monte Carlo" in table["results"][0]["budget_notes"][-1]


@pytest.mark.parametrize("at_100_v", ["100", "OL"])
def test_a_point_outside_is_marked_everywhere_and_the_cmc_decides_the_verdict(tmp_path, capsys, at_100_v):
    give_scope(tmp_path, TO_10_V)
    run = analysed_run(tmp_path, METER, readings(tmp_path, at_100_v=at_100_v))
    found = open_run(run).as_json()
    within, outside = [*found["results"], *found.get("findings", ())]
    assert (within["in_scope"], outside["in_scope"], within["U"]) == (True, False, 151e-6)
    # 800 µV would pass with the budget's guard band of 20 µV.
    judged = within["conformity"]
    assert (judged["verdict"], judged["guard_band"], judged["tur"]) == (
        "fail",
        151e-6,
        pytest.approx(900 / 151),
    )

    write_report(run)
    print_calibration(open_run(run))
    pdf, data, cells = all_text(run)
    for text in (pdf, " ".join(capsys.readouterr().out.split())):
        assert "P2 *" in text and "P1 *" not in text and LEGEND in text and "160 µV" in text.replace("μ", "µ")
    assert ACCREDITATION in pdf and ACCREDITATION in data and LEGEND in cells
    assert find(xml(run), "//dcc:metaData[@refType='basic_isInCMC']/dcc:valid/text()") == ["true", "false"]
    column = [x["accredited scope"] for x in sheet_rows(run, "Results")]
    assert column == ["within", "outside *"] or (column == ["within"] and "P2\u00a0*" in cells)
    assert_follows_the_rules(xml(run))


def test_with_no_result_in_the_scope_the_accreditation_is_not_named(tmp_path):
    job = complete_job("hv-dc", tolerance="1 %")
    del job["laboratory"]
    give_scope(tmp_path, TO_10_V)
    run = analysed_run(tmp_path, job)
    data, document = printed(run), dcc_document(read_certificate(run, None, None)).decode()
    assert ACCREDITATION not in json.dumps(data) + document
    assert "All results are outside" in data["wording"]["scope"] and "All results are outside" in document
    (table,) = data["quantities"]
    names = [x["point"] for x in (*table["results"], *table["figures"]["rows"])]
    assert all(x.endswith("*") for x in (*names, *(x["name"] for x in table["charts"][0]["points"])))

    give_scope(tmp_path)
    data = printed(run)
    assert data["laboratory"]["accreditation"] == ACCREDITATION and "*" not in json.dumps(data)


def test_results_as_found_are_under_the_cmcs_of_the_certificate_that_prints_them(tmp_path):
    found = analysed_run(tmp_path, METER, readings(tmp_path, "10.002"), "found")
    give_scope(tmp_path, TO_10_V)
    job = write_job(tmp_path / "left.yaml", METER | {"cmc": [{"U": "0.3 mV", "points": "P2"}]})
    analyse(job, readings(tmp_path, "10"), tmp_path / "left", as_found=found)
    lines = printed(tmp_path / "left")["as_found"]["listings"][0]["lines"]
    assert [(x["point"], x["uncertainty"]) for x in lines] == [("P1", "160 µV"), ("P2\u00a0*", "300 µV")]
    root = etree.fromstring(dcc_document(read_certificate(tmp_path / "left", None, None)))
    assert find(root, "//dcc:list//si:valueExpandedMU/text()") == ["0.00016", "0.00030"]


def test_a_verdict_that_was_set_aside_before_the_cmc_held_is_quoted_without_its_u(tmp_path):
    first = analysed_run(tmp_path, METER, readings(tmp_path, "10.002"), "first")
    second = analysed_run(tmp_path, METER | {"tolerance": "5 mV"}, first, "second")
    assert "the verdict is fail: Error (2000 ± 20) µV" in " ".join(printed(second)["notes"])
    give_scope(tmp_path, TO_10_V)
    assert "the verdict is fail: Error 2000 µV." in " ".join(printed(second)["notes"])
    third = analysed_run(tmp_path, METER | {"tolerance": "5 mV"}, first, "third")
    assert "the verdict is fail: Error (2000 ± 160) µV" in " ".join(printed(third)["notes"])


def test_a_superseded_result_is_quoted_with_its_u_only_while_that_is_not_below_the_cmc(tmp_path):
    run, job = (
        tmp_path / "run",
        load_job(write_job(tmp_path / "job.yaml", METER | {"points": METER["points"][:1]})),
    )
    give_scope(tmp_path, TO_10_V | {"U": "1 mV"})
    launch = Launch(job, None, run, RunOptions())
    assert launch.job_file.job.laboratory.scope  # The live screen evaluates this job.
    launch.go()
    Launch.resuming(run, None, RunOptions(again=superseding(run, "P1", "a loose lead"))).go()
    assert re.search(r"Superseded: Error \(\S+ ± 1.0\) mV", " ".join(printed(run)["departures"]))
    give_scope(tmp_path, TO_10_V | {"U": "2 mV"})
    assert re.search(r"Superseded: Error \S+ mV\.", " ".join(printed(run)["departures"]))

    now = open_run(run)
    in_words_alone = Notice.of("point.superseded", "P1", reason="a loose lead", results=["Error (1 ± 2) µV"])
    assert "±" not in requoted(in_words_alone, now.job, now.evaluation.results).brief


def test_a_plan_expects_the_cmc_and_names_the_points_outside(tmp_path):
    give_scope(tmp_path, TO_10_V)
    found = plan(load_job(write_job(tmp_path / "job.yaml", METER)), None).as_json()
    assert [x["in_scope"] for x in found["expected"]] == [True, False]
    assert (found["expected"][0]["U"], found["expected"][0]["tur"]) == (151e-6, pytest.approx(900 / 151))
    assert [x for x in found["warnings"] if "scope" in x and x.endswith(": P2")]


def test_u_with_more_digits_beside_a_verdict_is_not_rounded_to_below_the_cmc(tmp_path):
    run = analysed_run(tmp_path, METER | {"cmc": "150.44 µV"}, readings(tmp_path, "10.000746"))
    assert "U is 0.000151 V" in " ".join(printed(run)["notes"])
