"""Text stays text; fonts; a laboratory's own logo, wording and template."""

import csv

import pytest
import typst
from pypdf import PdfReader

from calbench.reports import pdf, write_report
from calbench_acquisition.errors import InputError
from tests.calbench.reports.documents import (
    LABORATORY,
    all_text,
    analysed_run,
    assert_valid,
    complete_job,
    pages,
    pdf_text,
    workbook,
    write_job,
)

NAMES = [
    '=HYPERLINK("x")',
    "#panic() $x^2$ <a> & *b* _c_",
    'O\'Neil "and" Sons -- @ref // \\n ]]>',
    "Укрметртестстандарт",
    "+1 ~ `raw` [x] {y} &amp; office",
]
LOGO = (
    b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 2"><text y="1" font-size="1">LOGO</text></svg>'
)


@pytest.fixture(autouse=True)
def only_the_fonts_that_typst_brings(monkeypatch):
    monkeypatch.setattr(pdf, "installed_fonts", lambda: typst.Fonts(include_system_fonts=False))


def small_job(**keys):
    return complete_job("three-wattmeter", **keys)


def test_names_appear_as_typed_and_are_never_run(tmp_path):
    job = small_job(
        customer={"name": NAMES[0], "address": NAMES[1]},
        laboratory=LABORATORY | {"name": NAMES[2]},
        item={"description": NAMES[3], "serial": NAMES[4]},
        operator="bell\a",
        points=[{"name": "=1+1"}, {"name": "#x $y$"}],
    )
    with (tmp_path / "readings.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [[point["name"], 500, 500, 500, 2.5, 220] for point in job["points"]]
        csv.writer(file).writerows(
            [["point", "p1 [W]", "p2 [W]", "p3 [W]", "current [A]", "voltage [V]"], *rows]
        )
    run = analysed_run(tmp_path, job, tmp_path / "readings.csv")
    assert write_report(run).warnings == []
    for text in all_text(run):
        assert [name for name in (*NAMES, "=1+1", "#x $y$", "bell") if name not in text] == []
    assert {cell.data_type for sheet in workbook(run) for row in sheet.rows for cell in row} == {"s", "n"}
    assert_valid(run)


def test_a_missing_font_is_named(tmp_path):
    run = analysed_run(tmp_path, small_job(customer={"name": "中国计量 Київ", "address": "北京"}))
    (warning,) = write_report(run).warnings
    assert "'中国计量北京'" in warning
    assert "install the font Noto Serif CJK SC" in warning
    assert all("中国计量 Київ" in text for text in all_text(run)[1:])


def test_the_run_keeps_the_logo_and_the_wording(tmp_path):
    (tmp_path / "logo.svg").write_bytes(LOGO)
    wording = {"title": "Kalibrierschein", "page": "Seite", "of": "von"}
    run = analysed_run(tmp_path, small_job(laboratory=LABORATORY | {"logo": "logo.svg", "wording": wording}))
    (tmp_path / "logo.svg").unlink()
    write_report(run)
    assert all(text in pages(run)[0] for text in ("LOGO", "Kalibrierschein", "Seite 1 von"))
    assert b"pdfaid" in PdfReader(run / "report" / "certificate.pdf").xmp_metadata.stream.get_data()


def test_a_missing_logo_is_refused_before_a_run_folder_is_made(tmp_path):
    with pytest.raises(InputError, match=r"laboratory\.logo: cannot read"):
        analysed_run(tmp_path, small_job(laboratory=LABORATORY | {"logo": "logo.png"}))
    assert not (tmp_path / "run").exists()


def report_with_template(tmp_path, template):
    (tmp_path / "own.typ").write_text(template, encoding="utf-8")
    run = analysed_run(tmp_path, small_job(laboratory=None, customer={"name": "#Utility"}))
    section = {"format": 1, "laboratory": LABORATORY | {"template": "own.typ"}}
    write_report(run, laboratory=write_job(tmp_path / "laboratory.yaml", section))
    return run


def test_a_template_of_ones_own_keeps_the_marks(tmp_path):
    template = """#let data = json("certificate.json")
        #set page(paper: "us-letter")
        For #data.customer.name by #data.laboratory.name #pagebreak()
        #data.quantities.at(0).results.at(0).U"""
    run = report_with_template(tmp_path, template)
    assert "For #Utility by Example Laboratory" in pdf_text(run)
    assert "9.0" in pages(run)[1]
    assert "customer.address" in pages(run)[2]
    assert all("DRAFT" in page for page in pages(run))


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("#set page(foreground: none)\nText", "must not set the page's foreground"),
        ("#nonsense", "unknown variable: nonsense"),
        ('#import "@local/letter:1.0.0"', "cannot import Typst packages"),
    ],
)
def test_a_bad_template_is_refused(tmp_path, template, message):
    with pytest.raises(InputError, match=message):
        report_with_template(tmp_path, template)
    assert not (tmp_path / "run" / "report").exists()


def test_a_file_that_cannot_be_replaced_leaves_the_others_as_they_were(tmp_path):
    run = analysed_run(tmp_path, small_job())
    (run / "report" / "results.xlsx").mkdir(parents=True)
    with pytest.raises(InputError, match=r"results\.xlsx: cannot be written"):
        write_report(run)
    assert [path.name for path in (run / "report").iterdir()] == ["results.xlsx"]
