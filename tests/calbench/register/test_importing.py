import json
import re
import zlib
from datetime import date

import pytest
from scipy import stats

from calbench.jobs import load_job
from calbench.register.dcc_quantities import unit_of
from calbench.register.files import read_standard
from calbench.register.importing import import_certificate
from calbench.reports.certificate import read_certificate
from calbench.reports.dcc import dcc_document
from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from tests.calbench.register.keeping import METER, case_results, job, register, terms, with_standards
from tests.support import CASES, calbench, case_text, reference, replaced, setting, small_text, write

DCC = """\
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"
schemaVersion="3.1.1"><dcc:administrativeData>
<dcc:coreData><dcc:uniqueIdentifier>X-26</dcc:uniqueIdentifier>
<dcc:endPerformanceDate>2025-02-01</dcc:endPerformanceDate></dcc:coreData>
<dcc:items><dcc:item><dcc:identifications><dcc:identification refType="basic_serialNumber">
<dcc:value>M-1</dcc:value></dcc:identification></dcc:identifications></dcc:item></dcc:items>
</dcc:administrativeData>
<dcc:measurementResults><dcc:measurementResult><dcc:results><dcc:result><dcc:data><dcc:list>
<dcc:quantity refType="basic_referenceValue"><si:realListXMLList>
<si:valueXMLList>10.000000 -1.000000</si:valueXMLList><si:unitXMLList>\\volt</si:unitXMLList>
</si:realListXMLList></dcc:quantity>
<dcc:quantity refType="basic_measuredValue"><si:realListXMLList>
<si:valueXMLList>10000.030 -1000.004</si:valueXMLList><si:unitXMLList>\\milli\\volt</si:unitXMLList>
</si:realListXMLList></dcc:quantity>
<dcc:quantity refType="basic_measurementError"><si:realListXMLList>
<si:valueXMLList>30 -4</si:valueXMLList><si:unitXMLList>\\micro\\volt</si:unitXMLList>
<si:expandedUncXMLList><si:uncertaintyXMLList>12 3</si:uncertaintyXMLList>
<si:coverageFactorXMLList>2 2.57</si:coverageFactorXMLList>
<si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList></si:expandedUncXMLList>
</si:realListXMLList></dcc:quantity>
</dcc:list></dcc:data></dcc:result></dcc:results></dcc:measurementResult></dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
"""
PER_VOLT = ("\\micro\\volt<", "\\micro\\volt\\volt\\tothe{-1}<")


def foreign(folder, *changes):
    return write(folder / "foreign.xml", replaced(DCC, changes))


def rows(folder, *changes):
    return import_certificate(foreign(folder, *changes)).certificate["results"]


def dcc_of(run):
    (path := run.with_suffix(".xml")).write_bytes(dcc_document(read_certificate(run, None, None)))
    return path


def case_imported(folder, method, serial="S"):
    """The item of a case becomes a standard. The case's expected results are its errors."""
    text = case_text(method) + "certificate: {calibrated: 2025-01-01}\n"
    analyse(write(folder / "first.yaml", text), CASES / method / "readings.csv", folder / "first")
    import_certificate(dcc_of(folder / "first"), folder / "standards", serial=serial)
    return json.loads((CASES / method / "expected.json").read_text(encoding="utf-8"))


def test_one_runs_result_is_the_next_runs_standard(tmp_path):
    register(tmp_path, METER, ("description:", "drift: none\ndescription:"))
    first = analyse(*job(tmp_path), tmp_path / "first").as_json()["results"][0]
    shown = calbench(
        "standards",
        "import",
        dcc_of(tmp_path / "first"),
        "--into",
        "standards",
        "--due",
        "2026-03-01",
        cwd=tmp_path,
    )
    assert "standards/I-1.yaml" in shown.stdout.replace("\\", "/")
    second = analyse(*job(tmp_path, ("I-1", "I-2"), ("M-1", "I-1")), tmp_path / "second")
    # M-1 shows 50 µV too much, I-1 another 100 µV, and I-2 another 100 µV.
    assert second.evaluation.results[0].value == pytest.approx(250e-6)
    (row,) = (x for x in second.evaluation.results[0].model.inputs if x.key == "Reference, certificate")
    assert row.standard_uncertainty == pytest.approx(first["u"], rel=0.03)
    # A DCC states k, and a short series has a larger one than its effective degrees of freedom give.
    assert stats.t.ppf(0.975, row.dof) == pytest.approx(first["k"], rel=0.01)
    assert second.job.reference.due == date(2026, 3, 1)
    assert "the certificate of the standard I-1 is marked DRAFT" in str(
        read_certificate(tmp_path / "second", None, None).missing
    )


@pytest.mark.parametrize(
    ("method", "standards", "row"),
    [
        ("energy-meter", "  higher_standard: {limit: 0.01 %}\n  reference: S", "Reference error"),
        ("power-factor", "  reference: S", "Reference certificate"),
        ("n-point", "  reference: S", "Reference, certificate"),
    ],
)
def test_an_item_that_errs_as_its_standard_does_has_twice_the_error(tmp_path, method, standards, row):
    expected = case_imported(tmp_path, method)
    results = case_results(write(tmp_path / "job.yaml", with_standards(method, standards)), method)
    assert len(results) == len(expected)
    first = case_results(tmp_path / "first.yaml", method)
    for result, before, case in zip(results, first, expected, strict=True):
        # The reference of n-point's case has an error of its own, which the second job does not have.
        own = next((x.value for x in before.model.inputs if x.key == "Reference, certificate"), 0.0)
        rounding = max(0.06 * case["U"], (before.model.rounding_interval or 0) / 2)
        assert result.value == pytest.approx(2 * case["value"] - own, abs=rounding)
        assert terms(result)[row] == pytest.approx(case["u"], rel=0.1)


def test_a_dividers_correction_becomes_its_error_with_its_ratio(tmp_path):
    expected = case_imported(tmp_path, "hv-dc")
    standards = (
        "  reference: {from_register: S, random: {u: 1 ppm}, systematic: {u: 1 ppm}, transfer: {u: 1 ppm}}"
    )
    path = write(tmp_path / "job.yaml", with_standards("hv-dc", standards, ("10000", "20000")))
    # The two dividers change places, so the old reference must come out with no correction.
    table = (CASES / "hv-dc" / "readings.csv").read_text(encoding="utf-8")
    swapped = write(
        tmp_path / "swapped.csv", table.replace("reference [V],item [V]", "item [V],reference [V]")
    )
    for result, case in zip(analyse(path, swapped).evaluation.results, expected, strict=True):
        assert abs(result.value) < 0.06 * case["U"]
        assert terms(result)["Reference, ratio error"] == pytest.approx(case["u"], rel=0.06)
    assert any(abs(case["value"]) > 0.2 * case["U"] for case in expected)
    with pytest.raises(InputError, match=r"standards\.reference\.ratio: .* says this of S"):
        load_job(write(path, with_standards("hv-dc", standards.replace("S,", "S, ratio: 10010,"))))


def test_a_dcc_of_the_first_release_has_its_own_ref_types_only(tmp_path):
    case_imported(tmp_path, "hv-dc")
    path = tmp_path / "first.xml"
    today = import_certificate(path, serial="S").certificate["results"]
    write(
        path,
        re.sub(
            r"basic_(measure[a-zA-Z]+|referenceValue)|ratio K|calbench_setting_",
            "",
            path.read_text(encoding="utf-8"),
        ),
    )
    old = import_certificate(path, serial="S")
    assert [x["error"] for x in old.certificate["results"]] == [x["error"] for x in today]
    assert any("for which ratio" in x for x in old.warnings)


@pytest.mark.parametrize("method", ["hv-dc", "energy-meter", "power-factor", "n-point"])
def test_a_dcc_is_read_by_its_ref_types_and_an_earlier_one_by_its_english(tmp_path, method):
    case_imported(tmp_path, method)
    text = (path := tmp_path / "first.xml").read_text(encoding="utf-8")
    wanted = import_certificate(path, serial="S").certificate
    quantity = r'(<dcc:quantity refType="calbench_setting_\w+">\s*<dcc:name>\s*<dcc:content[^>]*>)[^<]*'
    translated, count = re.subn(quantity, r"\1Einstellung", re.sub("3×|the ratio K", "", text))
    newer = r'(?s)<dcc:quantity refType="calbench_setting_(phases|ratio)">.*?</dcc:quantity>'
    earlier = re.sub(r' refType="calbench_setting_\w+"', "", re.sub(newer, "", text))
    assert count
    for other in (translated, earlier):
        assert import_certificate(write(path, other), serial="S").certificate == wanted


def test_a_simulated_power_standard_serves_as_a_wattmeter_and_marks_the_next_certificate(tmp_path):
    import calbench as api

    text = small_text(setting("read_power: true"))
    first = api.run(write(tmp_path / "first.yaml", text), sim=True, out=tmp_path / "first")
    imported = import_certificate(dcc_of(tmp_path / "first"), tmp_path / "standards", serial="S")
    assert "simulated" in imported.certificate["marks"]
    known = read_standard(imported.file).standard.certificates[0].results
    found = [x for x in known if x.quantity == "power" and x.row.is_relative]
    own = [x for x in first["results"] if x["quantity"] == "indicated_power_error"]
    assert own
    for row, result in zip(found, own, strict=True):
        assert 100 * row.row.known_error == pytest.approx(result["value"], abs=0.06 * result["U"])
    assert {x.quantity for x in known} == {"ac_voltage", "ac_current", "power"}

    path = write(
        tmp_path / "job.yaml", case_text("three-wattmeter", ("- {class", "- {from_register: S, class"))
    )
    analyse(path, CASES / "three-wattmeter" / "readings.csv", tmp_path / "second")
    assert list(read_certificate(tmp_path / "second", None, None).marks) == ["SIMULATED", "DRAFT"]
    register(tmp_path)
    with pytest.raises(InputError, match="a real one"):
        import_certificate(dcc_of(tmp_path / "first"), tmp_path / "standards", serial="M-1")


def test_results_as_found_are_left_out_and_the_drift_begins_anew(tmp_path):
    register(tmp_path)
    path, readings = job(tmp_path)
    analyse(path, readings, tmp_path / "found")
    write(readings, readings.read_text(encoding="utf-8").replace("10.000", "9.999"))
    analyse(path, readings, tmp_path / "left", as_found=tmp_path / "found")
    certificate = import_certificate(dcc_of(tmp_path / "left")).certificate
    assert [row["error"] for row in certificate["results"]] == ["-850 µV"]
    assert certificate["adjusted"] == "true"


def test_anothers_lists_keep_their_signs_and_coverage(tmp_path):
    ten, one = rows(tmp_path)
    assert ten == {
        "quantity": "dc_voltage",
        "value": "10 V",
        "indication": "10.00003 V",
        "error": "30 µV",
        "U": "12 µV",
        "k": "2",
    }
    # Student's t for 5 degrees of freedom is 2.57 (GUM table G.2).
    assert (one["value"], one["error"], one["k"], float(one["dof"])) == (
        "-1 V",
        "-4 µV",
        "2.57",
        pytest.approx(5, abs=0.05),
    )
    assert rows(tmp_path, PER_VOLT, ("30 -4", "3 4"))[1]["error"] == "4 ppm"
    frequency = "<si:real><si:value>1</si:value><si:unit>\\kilo\\hertz</si:unit></si:real>"
    positive = (" -1", " 1"), ("30 -4", "30 4")
    ac = rows(tmp_path, *positive, ("</dcc:list>", f"<dcc:quantity>{frequency}</dcc:quantity></dcc:list>"))[0]
    assert (ac["quantity"], ac["frequency"]) == ("ac_voltage", "1 kHz")


def test_beside_a_nominal_value_the_sign_depends_on_what_the_item_is(tmp_path):
    path = foreign(tmp_path, ("basic_referenceValue", "basic_nominalValue"))
    with pytest.raises(InputError, match="--kind"):
        import_certificate(path)
    for kind, error_v in (("meter", 30e-6), ("source", -30e-6)):
        file = import_certificate(path, tmp_path / kind, kind=kind).file
        figures = read_standard(file).standard.certificates[0].results[0].row.at()
        assert (figures.error, figures.uncertainty.standard_uncertainty) == pytest.approx((error_v, 6e-6))


def test_the_reference_value_is_the_true_one(tmp_path):
    file = import_certificate(foreign(tmp_path, ("basic_measuredValue", "other")), tmp_path).file
    figures = read_standard(file).standard.certificates[0].results[0].row.at()
    assert figures.true_value == pytest.approx(10, abs=1e-9)


@pytest.mark.parametrize(
    ("spelt", "size", "symbol"),
    [
        (r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", 1, "Ω"),
        (r"\micro\watt\volt\tothe{-1}\ampere\tothe{-1}", 1e-6, ""),
        (r"\milli\volt\per\kilo\ampere", 1e-6, "Ω"),
        (r"\milli\second\tothe{-1}", 1e3, "Hz"),
        (r"\kilo\watt\hour", 3.6e6, "J"),
        (r"\micro\radian", 57.29578e-6, "deg"),
    ],
)
def test_d_si_units(spelt, size, symbol):
    found = unit_of(spelt)
    assert (float(found[0]), found[1]) == (pytest.approx(size), symbol)
    assert unit_of(spelt + r"\furlong") is None


def test_ptbs_thermometer_serves_at_the_shunt(tmp_path):
    imported = import_certificate(
        reference("dcc", "examples", "temperature-typical.xml"), tmp_path / "standards"
    )
    assert (imported.serial, imported.certificate["due"]) == ("string-manufacturer-item", "1959-10-22")
    assert [x["error"] for x in imported.certificate["results"]] == [
        "0.072 K",
        "0.089 K",
        "0.107 K",
        "-0.009 K",
        "-0.084 K",
    ]
    named = "{from_register: string-manufacturer-item, at: {value: 306 K}}"
    thermometer = load_job(
        write(tmp_path / "job.yaml", case_text("power-standard", ("{limit: 0.2 K}", named)))
    ).job.standards.thermometer
    known = thermometer.figure("temperature")
    assert (known.error, known.uncertainty.standard_uncertainty) == (0.072, 0.0305)
    with pytest.raises(InputError, match=r"there are 5; choose in the job, as in at: \{value: 99.85 °C\}"):
        load_job(
            write(tmp_path / "job.yaml", case_text("power-standard", ("{limit: 0.2 K}", imported.serial)))
        )


def test_ptbs_resistance_thermometer_keeps_its_resistances():
    imported = import_certificate(reference("dcc", "examples", "temperature-resistance.xml"))
    row = imported.certificate["results"][1]
    assert [row[key] for key in ("true_value", "temperature", "U")] == ["103.9329 Ω", "10.001 °C", "4.1 mΩ"]
    assert any("Coefficients" in x for x in imported.warnings)


def test_a_file_grows_with_its_comments_and_only_once(tmp_path):
    path = register(tmp_path, METER + "drift: none  # for now\n")
    for _ in range(2):
        import_certificate(foreign(tmp_path), path.parent)
    assert path.read_text(encoding="utf-8").startswith(METER)
    assert path.read_text(encoding="utf-8").endswith("# for now\n")
    assert analyse(*job(tmp_path)).evaluation.results[0].value == pytest.approx(130e-6)
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"meter\.yaml:20: .* same number"):
        import_certificate(foreign(tmp_path, ("12 3", "11 3")), path.parent)
    assert path.read_bytes() == before


def test_a_serial_cannot_lead_out_of_the_register(tmp_path):
    imported = import_certificate(foreign(tmp_path, ("M-1", "../../x/y")), tmp_path / "standards")
    assert imported.file == tmp_path / "standards" / "x_y.yaml"
    assert (
        import_certificate(foreign(tmp_path, ("M-1", "x:y")), tmp_path / "standards").file.name
        == "x_y-2.yaml"
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30 -4", "-30 4", "foreign.xml:8: its error is the reference value minus the measured one"),
        ("30 -4", "30 NaN", "foreign.xml:15: 'NaN' is not a number"),
        ("30 -4", "30 1e999999", "not a number"),
        ("12 3", "12 3 4", "2 values, but another count"),
        ("12 3", "-12 3", "not a number that can stand here"),
        ("2 2.57", "0", "below 1"),
        ("3.1.1", "2.4.0", "only 3.x"),
        ("https://ptb.de/dcc", "urn:other", "is not a DCC"),
        ("</dcc:list>", "", "foreign.xml:21: is not well-formed"),
        ("M-1", "", "--serial"),
        ("2025-02-01", "", "date: "),
        ("\\volt<", "\\pascal<", "no result that a standard can use"),
        ("</dcc:items>", "<dcc:item/></dcc:items>", "for 2 items"),
    ],
)
def test_a_faulty_dcc_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        rows(tmp_path, (old, new))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "dtd", ['[<!ENTITY e SYSTEM "beside.txt">]', '[<!ENTITY e "M-1">]', 'SYSTEM "beside.txt"']
)
def test_no_dtd_is_read(tmp_path, dtd, encoding):
    write(tmp_path / "beside.txt", "M-1")
    (path := tmp_path / "x.xml").write_text(
        f"<!DOCTYPE x {dtd}>{DCC.replace('M-1', '&e;')}", encoding=encoding
    )
    with pytest.raises(InputError, match="has a DOCTYPE"):
        import_certificate(path)


def test_size_is_limited_also_inside_a_pdf(tmp_path):
    def pdf(attached):
        head = b"%PDF-1.7\n1 0 obj\n<< /Type /EmbeddedFile /Filter /FlateDecode >>\nstream\n"
        (path := tmp_path / "x.pdf").write_bytes(head + zlib.compress(attached, 1) + b"\nendstream\nendobj\n")
        return path

    assert import_certificate(pdf(DCC.encode())).serial == "M-1"
    large = DCC.encode() + b" " * 20_000_000
    (tmp_path / "x.xml").write_bytes(large)
    for path in (tmp_path / "x.xml", pdf(large)):
        with pytest.raises(InputError, match="20 MB"):
            import_certificate(path)
    with pytest.raises(InputError, match="carries no DCC"):
        import_certificate(pdf(b"a picture"))


@pytest.mark.parametrize("order", [1, -1])
def test_on_the_day_of_an_adjustment_the_certificate_as_left_holds(tmp_path, order):
    row = "date: 2025-02-01, results: [{quantity: dc_voltage, value: 10 V, U: 8 uV, k: 2, error:"
    both = [
        f"- {{certificate: found, {row} 900 uV}}]}}\n",
        f"- {{certificate: left, adjusted: true, {row} 7 uV}}]}}\n",
    ]
    register(tmp_path, METER + "".join(both[::order]))
    (result,) = analyse(*job(tmp_path)).evaluation.results
    assert result.value == pytest.approx(100e-6 + 7e-6)


def test_an_amendment_is_due_with_the_certificate_that_it_replaces(tmp_path):
    path = register(tmp_path)
    replaces = "<dcc:replacedUniqueIdentifier>K-25</dcc:replacedUniqueIdentifier>"
    amended = foreign(
        tmp_path,
        ("2025-02-01", "2025-01-01"),
        (
            "</dcc:coreData>",
            f"<dcc:reportAmendedSubstituted>{replaces}</dcc:reportAmendedSubstituted></dcc:coreData>",
        ),
    )
    assert not any("never due" in text for text in import_certificate(amended, path.parent).warnings)
    newest = read_standard(path).standard.in_force[-1]
    assert (newest.certificate, newest.due) == ("X-26", date(2025, 7, 1))
