"""What PTB's Schematron rules and its good-practice example ask of a DCC, beyond the schema."""

import re

import pytest
from lxml import etree

from calbench.laboratory import STAND_IN
from calbench.methods import method_names
from calbench.register.importing import import_certificate
from calbench.reports import dcc_elements
from calbench.reports.certificate import read_certificate
from calbench.reports.dcc import dcc_document
from calbench.results.calibration import analyse
from calbench.results.country import country_of
from calbench_analysis.jobs.paperwork import Laboratory
from tests.calbench.reports.documents import LABORATORY, analysed_run, complete_job, find
from tests.calbench.reports.signing.material import small_run
from tests.calbench.results.test_adjusting import JOB, analysed
from tests.support import reference, write

RELEASE = r"[A-Za-z] ?\d{1,3}(\.\d{1,3}){0,3}"
#: By what is wrong with them, the places that no DCC may have.
FORBIDDEN = {
    "no methods": "//dcc:measurementResult[not(dcc:usedMethods)]",
    "no software": "//dcc:measurementResult[not(dcc:usedSoftware)]",
    "no conditions": "//dcc:measurementResult[not(dcc:influenceConditions)]",
    "empty": "//*[not(*) and not(normalize-space())]",
    "an id that nothing refers to": "//*[@id and not(@id = //@refId)]",
    "a reference to nothing": "//*[@refId and not(@refId = //@id)]",
    "a language that is not declared": "//dcc:content[@lang != //dcc:usedLangCodeISO639_1]",
    "one language twice": "//dcc:content[@lang = preceding-sibling::dcc:content/@lang]",
    "no language": "//dcc:content[not(@lang or ../../dcc:name or ../../dcc:further or ../../dcc:referral)]",
    "blanks in a unit": "//si:unit[contains(., ' ')]",
    "odd blanks in a list": "//*[@refType != normalize-space(@refType)]",
}


def dcc_of(run):
    return etree.fromstring(dcc_document(read_certificate(run, None, None)))


def assert_follows_the_rules(dcc):
    assert [cause for cause, places in FORBIDDEN.items() if find(dcc, places)] == []
    assert all(re.fullmatch(RELEASE, x) for x in find(dcc, "//dcc:release/text()"))
    etree.XMLSchema(etree.parse(reference("dcc", "v3.3.0", "dcc.xsd"))).assertValid(dcc)


@pytest.mark.parametrize("method", method_names())
def test_each_methods_dcc_follows_the_rules(tmp_path, method):
    assert_follows_the_rules(dcc_of(analysed_run(tmp_path, complete_job(method))))


def test_so_does_one_with_a_finding_and_a_point_without_results(tmp_path):
    job = complete_job("power-factor")
    readings = write(tmp_path / "readings.csv", f"point,reference,item\n{job['points'][0]['name']},0.5,OL\n")
    dcc = dcc_of(analysed_run(tmp_path, job, readings))
    assert find(dcc, "//*[@refType='calbench_finding']") and find(dcc, "//dcc:result/dcc:data/dcc:text")
    assert_follows_the_rules(dcc)


@pytest.mark.parametrize("version", ["0.2.0", "0.2.0.dev3+g12ab", "0.2.0rc1"])
def test_a_release_has_a_letter_and_no_suffix(monkeypatch, version):
    monkeypatch.setattr(dcc_elements, "version", lambda _: version)
    assert find(dcc_elements.software(), "dcc:release/text()") == ["v0.2.0"]


def test_results_as_found_stand_in_the_condition_of_the_point_with_their_settings(tmp_path):
    """As left, P1 is another point, and P2 is what was found as P1."""
    analysed(tmp_path, "found", (10, -80))
    job = write(tmp_path / "left.yaml", JOB.replace("20 kV}, {voltage: 50", "30 kV}, {voltage: 20"))
    rows = [
        f"{point},{stage},{level_v / 1e4},{(level_v - error_v + scatter_v) / 1e4}"
        for point, level_v, error_v in (("P1", 30e3, 2), ("P2", 20e3, 3))
        for stage in ("start", "end")
        for scatter_v in (1, -1)
    ]
    table = write(tmp_path / "left.csv", "\n".join(["point,stage,reference [V],item [V]", *rows]))
    analyse(job, table, tmp_path / "left", as_found=tmp_path / "found")
    dcc, value = dcc_of(tmp_path / "left"), "*[@refType='calbench_correction']/si:real/si:value/text()"
    before = "*/dcc:influenceCondition[@refType='basic_adjustment'][dcc:status='beforeAdjustment']"
    places = (f"{before}/dcc:data/dcc:list/{value}", f"dcc:results//{value}")
    assert [
        [list(map(float, find(point, x))) for x in places] for point in find(dcc, "//dcc:measurementResult")
    ] == [[[], [2]], [[10], [3]], [[-80], []]]
    assert_follows_the_rules(dcc)
    (path := tmp_path / "left.xml").write_bytes(etree.tostring(dcc))
    certificate = import_certificate(path).certificate
    assert [(x["value"], x["error"]) for x in certificate["results"]] == [
        ("30 kV", "-2 V"),
        ("20 kV", "-3 V"),
    ]
    assert certificate["adjusted"] == "true"


@pytest.mark.parametrize(
    ("country", "address", "code"),
    [
        ("de", "1 Road, France", "DE"),
        ("UK", None, "GB"),
        (None, "Bundesallee 100, 38116 Braunschweig, Germany", "DE"),
        ("ZZ", "1 Main Street\nAlbuquerque, NM\nU.S.A. 87101\n", "US"),
        (None, "вул. Метрологічна, 4, Київ, 03143, Україна", "UA"),
        (None, "1 Main Street, Santa Fe, New Mexico", None),
        (None, "1 Main Street, Atlanta, Georgia 30303", None),
        (None, "1 Main Street, San Jose, CA", None),
        ("XX", "2 France Road", None),
    ],
)
def test_the_country_is_the_laboratorys_or_that_of_its_address(country, address, code):
    assert country_of(Laboratory(name="L", country=country, address=address)) == code


def test_a_dry_runs_stand_in_has_a_country():
    assert country_of(STAND_IN)


@pytest.mark.parametrize(("address", "code"), [("2 Test Road, Ireland", "IE"), ("2 Test Road", "ZZ")])
def test_without_a_country_the_certificate_is_final_and_none_is_guessed(tmp_path, address, code):
    run = small_run(tmp_path, laboratory={"name": LABORATORY["name"], "address": address})
    findings = read_certificate(run, None, None).findings
    assert find(dcc_of(run), "//dcc:countryCodeISO3166_1/text()") == [code]
    assert findings.missing == []
    assert ("laboratory.no_country" in [x.code for x in findings.warnings]) == (code == "ZZ")
