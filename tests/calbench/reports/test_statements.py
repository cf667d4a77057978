"""Limits, signs and rounding on the certificate, from readings whose results are known by hand."""

import pytest
from lxml import etree

from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.template_data import template_data
from calbench_analysis.quantities.rounding import estimate_text, stated
from tests.calbench.reports.documents import all_text, analysed_run, complete_job, find
from tests.support import write

LIMITS = ("toleranceLimitLower", "toleranceLimitUpper", "acceptanceLimitLower", "acceptanceLimitUpper")


def hv_certificate(tmp_path, correction_v, cmc="20 V", **keys):
    """One point at 50 kV, whose U is the CMC."""
    job = complete_job("hv-dc", cmc=cmc, **keys) | {"points": ["50 kV"]}
    job["item"] = {"ratio": 1000, "model": "HV", "serial": "1"}
    small = {name: {"u": "1 ppm"} for name in ("random", "systematic", "transfer")}
    job["standards"]["reference"] |= small | {"ratio": 10000}
    item_v = 50 - correction_v / 1000
    lines = [f"P1,{stage},5,{item_v + x:.7f}" for stage in ("start", "end") for x in (-1e-6, 1e-6) * 6]
    readings = write(tmp_path / "readings.csv", "\n".join(["point,stage,reference [V],item [V]", *lines]))
    return read_certificate(analysed_run(tmp_path, job, readings), None, None)


def quantity(certificate, ref):
    root = etree.fromstring(dcc_document(certificate))
    (found,) = find(root, f"//dcc:result/dcc:data/*[contains(concat(' ', @refType, ' '), ' {ref} ')]")
    return found


def number(node):
    return float(find(node, "si:real/si:value/text()")[0])


def limits(node):
    return [next(map(number, find(node, f".//*[@refType='basic_{name}']")), None) for name in LIMITS]


@pytest.mark.parametrize(
    ("tolerance", "of_correction", "of_error"),
    [
        ({"min": "-100 V", "max": "300 V"}, [-100, 300, -80, 280], [-300, 100, -280, 80]),
        ({"max": "300 V"}, [None, 300, None, 280], [-300, None, -280, None]),
    ],
)
def test_the_xml_has_all_four_limits(tmp_path, tolerance, of_correction, of_error):
    found = hv_certificate(tmp_path, 40, tolerance=tolerance, decision_rule="guard-band")
    assert limits(quantity(found, "calbench_correction")) == of_correction
    assert limits(quantity(found, "basic_measurementError")) == of_error


@pytest.mark.parametrize("correction_v", [40, -40])
def test_the_xmls_error_is_indicated_minus_true(tmp_path, correction_v):
    found = hv_certificate(tmp_path, correction_v)
    refs = ("calbench_correction", "basic_measurementError", "basic_referenceValue", "basic_measuredValue")
    expected = [correction_v, -correction_v, 50_000, 50_000 - correction_v]
    assert [number(quantity(found, ref)) for ref in refs] == expected
    assert number(quantity(found, "calbench_U_relative")) == 0.04


@pytest.mark.parametrize(
    ("correction_v", "keys", "words"),
    [
        (100.3, {}, "the value is 100.3 V."),
        (-100.03, {}, "the value is -100.03 V."),
        (99.7, {}, None),
        (100.3, {"judge_rounded": True}, "as rounded; before that the value is 100.3 V."),
        (80, {"decision_rule": "guard-band", "cmc": "20.3 V"}, None),
        (79.4, {"decision_rule": "guard-band", "cmc": "20.3 V"}, None),
        (-79.6, {"decision_rule": "guard-band", "cmc": "20.3 V"}, "the value is -79.6 V and U is 20.3 V."),
    ],
)
def test_a_note_bears_out_a_borderline_verdict(tmp_path, correction_v, keys, words):
    notes = template_data(hv_certificate(tmp_path, correction_v, tolerance="100 V", **keys), None)["notes"]
    assert [note[-len(words or "") :] for note in notes if "judged" in note] == ([words] if words else [])


@pytest.mark.parametrize(
    ("expanded", "cmc", "printed"),
    [
        (12.5, 12.5, "13"),
        (12.4, 12.1, "13"),
        (12.4, 12, "12"),
        (0.0991, 0.0991, "0.10"),
        (0.3, 0.1 + 0.2, "0.30"),
    ],
)
def test_the_printed_uncertainty_is_never_below_the_cmc(expanded, cmc, printed):
    assert stated(1, expanded, least=cmc)[1] == printed


@pytest.mark.parametrize(
    ("value", "u", "text"), [(8, 120, "8"), (-0.0, 1, "0"), (1200, 1, "1200"), (-12.3456789, 0.5, "-12.35")]
)
def test_an_estimate_keeps_the_digits_that_were_typed(value, u, text):
    assert estimate_text(value, u) == text


@pytest.mark.parametrize("is_asked", [False, True])
def test_the_publications_figures_are_printed_on_request(tmp_path, is_asked):
    run = analysed_run(tmp_path, complete_job("hv-dc", certificate={"as_published": is_asked}))
    write_report(run)
    pdf, xml, workbook = ("publication divides" in text for text in all_text(run))
    assert (pdf, xml, workbook) == (is_asked, is_asked, True)
