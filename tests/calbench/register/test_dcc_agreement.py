"""Another laboratory's DCC must agree with itself, and its titles count."""

import re

import pytest

from calbench.register.importing import import_certificate
from calbench_acquisition.errors import InputError
from tests.calbench.register.test_importing import DCC
from tests.support import write

REFS = {"reference": "referenceValue", "measured": "measuredValue", "nominal": "nominalValue"}
VOLT, OHM = r"\volt", r"\ohm"


def name(text):
    return f"<dcc:name><dcc:content>{text}</dcc:content></dcc:name>" if text else ""


def real(value, unit, expanded=None, probability=0.95):
    stated = (
        f"<si:expandedUnc><si:uncertainty>{expanded}</si:uncertainty><si:coverageFactor>2</si:coverageFactor>"
        f"<si:coverageProbability>{probability}</si:coverageProbability></si:expandedUnc>"
    )
    return (
        f"<si:real><si:value>{value}</si:value><si:unit>{unit}</si:unit>{stated * bool(expanded)}</si:real>"
    )


def quantity(form, ref="", title=""):
    kind = REFS.get(ref, "measurementError" if ref else "other")
    return f'<dcc:quantity refType="basic_{kind}">{name(title)}{form}</dcc:quantity>'


def volts(reference="10.00000", measured="10.00030", error=("0.00030", VOLT, "0.00005"), nominal=None):
    values = {"reference": reference, "measured": measured, "nominal": nominal}
    return "".join(quantity(real(x, VOLT), ref) for ref, x in values.items() if x) + quantity(
        real(*error), "e"
    )


def ohms(value):
    return quantity(real(value, OHM, "0.00004"), "measured")


def result(title, *quantities):
    table = f"<dcc:list>{''.join(quantities)}</dcc:list>"
    return f"<dcc:result>{name(title)}<dcc:data>{table}</dcc:data></dcc:result>"


def condition(title, data="", status=None):
    state = f"<dcc:status>{status}</dcc:status>" if status else ""
    return f"<dcc:influenceCondition>{name(title)}{state}<dcc:data>{data}</dcc:data></dcc:influenceCondition>"


HERTZ = quantity(real(50, r"\hertz"))
AS_FOUND = volts(measured="10.00900", error=("0.00900", VOLT, "0.00005"))

AT_1_V = volts("1.00000", "1.00900", ("0.00900", VOLT, "0.00005"))
ROOM = quantity(real(296, r"\kelvin", "0.5"), "measured")


@pytest.fixture
def imported(tmp_path):
    def imported(results, conditions="", kind=None):
        body = f"<dcc:influenceConditions>{conditions}</dcc:influenceConditions><dcc:results>{results}"
        text = re.sub("(?s)<dcc:results>.*(?=</dcc:results>)", lambda _: body, DCC)
        return import_certificate(write(tmp_path / "dcc.xml", text), kind=kind).certificate

    return imported


@pytest.mark.parametrize(
    ("quantities", "cause"),
    [
        (volts("10", error=("-0.00030", VOLT, "0.00005")), "which is a correction"),
        (volts("10.00030", "10", ("0.0003", VOLT, "0.00005")), "which is a correction"),
        (volts("10", error=("-0.0030", r"\percent", "0.0005")), "which is a correction"),
        (volts("10", error=("0.30", VOLT, "0.05")), "error of 300 mV, but its values differ by 300 µV"),
        (volts(error=("0.003", r"\one", "0.005")), "differ by"),
        (volts(error=("30", r"\micro\volt", "50")), "differ by"),
        (volts(error=("0", VOLT, "0.00005")), "differ by"),
        (volts(nominal="0.01"), "10 mV and 10.0003 V cannot be values of one point"),
        (volts(error=("0.00030", VOLT, "0.00005", 0.68)), "cannot go with a probability"),
        (volts() + HERTZ, "titled DC, but has a frequency of 50 Hz"),
        (
            quantity(real(10, VOLT), "reference") + quantity(real(1, r"\ppm", 1), "e", "Correction"),
            "opposite sign",
        ),
        (
            quantity(
                f"<si:hybrid>{real('10.003', VOLT, '0.001')}{real('10.030', VOLT)}</si:hybrid>", "measured"
            ),
            "parts of this hybrid differ",
        ),
    ],
)
def test_a_contradiction_is_refused(imported, quantities, cause):
    with pytest.raises(InputError, match=cause):
        imported(result("DC voltage", quantities))


@pytest.mark.parametrize(
    ("quantities", "error"),
    [
        (volts("10"), "300 µV"),
        (volts("10.0000", error=("0.00026", VOLT, "0.00005")), "260 µV"),
        (volts("10.000037", error=("0.00026", VOLT, "0.00005")), "260 µV"),
        (volts("10.0000", "10.2000", ("1.9608", r"\percent", "0.002")), "1.9608 %"),
        (volts("0.000001", "0.000031", ("0.000030", VOLT, "0.000002")), "30 µV"),
    ],
)
def test_rounding_is_no_contradiction(imported, quantities, error):
    assert [x["error"] for x in imported(result("", quantities))["results"]] == [error]


def test_results_for_one_point_must_agree(imported):
    near = volts(measured="10.00036", error=("0.00036", VOLT, "0.00008"))
    assert [x["U"] for x in imported(result("", volts()) + result("", near))["results"]] == ["80 µV"]
    for results in (
        result("", volts()) + result("", AS_FOUND),
        result("", ohms(100.002)) + result("", ohms(100.009)),
    ):
        with pytest.raises(InputError, match="differ by more than their uncertainties"):
            imported(results)


@pytest.mark.parametrize(
    ("title", "conditions", "frequency"),
    [
        ("Voltage", condition("Line frequency", HERTZ), None),
        ("Voltage", condition("Mains", quantity(real(50, r"\hertz"), title="Frequency")), None),
        ("Voltage", condition("Filter", HERTZ), None),
        ("Gleichspannung", condition("Frequenz", HERTZ), None),
        ("Voltage", condition("Frequency", HERTZ), "50 Hz"),
        ("AC voltage at 1 kHz", condition("Line frequency", HERTZ), "1 kHz"),
    ],
)
def test_only_the_signals_frequency_makes_ac(imported, title, conditions, frequency):
    (row,) = imported(result(title, volts()), conditions)["results"]
    assert (row["quantity"], row.get("frequency")) == ("ac_voltage" if frequency else "dc_voltage", frequency)


def test_ac_is_never_taken_for_dc(imported):
    for results in (result("AC voltage", volts()), result("AC", ohms(100)), result("R", HERTZ, ohms(100))):
        with pytest.raises(InputError, match=r"no result that a standard can use.*frequency"):
            imported(results)


def test_a_resistance_keeps_its_wires_and_its_temperature(imported):
    warm = quantity(real(28, r"\degreecelsius"), title="Bath")
    rows = imported(result("4-wire", ohms(100.002), warm) + result("Two-wire", ohms(100.05)))["results"]
    assert [(x["wires"], x.get("temperature")) for x in rows] == [("4", "28 °C"), ("2", None)]


@pytest.mark.parametrize(
    ("results", "conditions", "is_adjusted"),
    [
        (result("As found", AS_FOUND) + result("As left", volts()), "", True),
        (result("", volts()), condition("", f"<dcc:list>{AS_FOUND}{HERTZ}</dcc:list>", "beforeRepair"), True),
        (result("Before adjustment", AT_1_V) + result("Results", volts()), "", True),
        (result("As found", AT_1_V) + result("", volts()), condition("", status="afterAdjustment"), True),
        (result("", AT_1_V), condition("", f"<dcc:list>{volts()}</dcc:list>", "afterAdjustment"), True),
        (result("", volts()), condition("", volts("9", None, nominal="9"), "beforeAdjustment"), True),
        (result("", volts()), condition("", ROOM, "afterAdjustment"), True),
        (result("As received", volts()), "", False),
        (result("As found / as left", volts()), "", False),
    ],
)
def test_the_results_after_an_adjustment_hold(imported, results, conditions, is_adjusted):
    certificate = imported(results, conditions)
    assert [(x["quantity"], x["error"]) for x in certificate["results"]] == [("dc_voltage", "300 µV")]
    assert ("adjusted" in certificate) == is_adjusted


@pytest.mark.parametrize(
    ("results", "conditions"),
    [
        (result("", volts()), condition("", status="beforeAdjustment")),
        (result("", volts()), condition("", ROOM, "beforeAdjustment")),
        (result("", volts()), condition("Temperature as found", ROOM, "beforeAdjustment")),
        (result("Before adjustment", volts()), ""),
        ("", condition("", f"<dcc:list>{AS_FOUND}</dcc:list>", "beforeAdjustment")),
    ],
)
def test_a_dcc_with_earlier_results_only_says_so(imported, results, conditions):
    with pytest.raises(InputError, match="before an adjustment"):
        imported(results, conditions)


def test_a_sources_output_above_its_setting_is_a_negative_error(imported):
    results = result("", volts("10.00030", None, nominal="10"))
    with pytest.raises(InputError, match="--kind"):
        imported(results)
    assert imported(results, kind="source")["results"][0]["error"] == "-300 µV"
