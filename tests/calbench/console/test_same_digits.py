"""One result in the terminal, the console, the PDF and the workbook."""

import pytest

from calbench.reports import write_report
from tests.calbench.reports.documents import analysed_run, pdf_text, workbook
from tests.support import calbench, write

expect = pytest.importorskip("playwright.sync_api").expect

# The errors are 300 to 700 µV, so s/√5 = 70.7 µV. With the reference's 62.5 µV, u = 94.4 µV and U = 189 µV.
# The shares are 56.1 % and 43.9 %, and Welch–Satterthwaite gives 4/0.561² = 12.7 degrees of freedom.
JOB = {
    "format": 1,
    "method": "n-point",
    "item": {"serial": "1"},
    "coverage": {"k": 2},
    "tolerance": "900 µV",
    "points": [{"function": "dc_voltage", "value": "10 V", "resolution": "1 nV"}],
    "standards": {"reference": [{"function": "dc_voltage", "value": "10 V", "u": "62.5 µV"}]},
    "certificate": {"budgets": True},
}
READINGS = "point,item,reference\n" + "".join(f"P1,10.000{n},10\n" for n in range(3, 8))
SCATTER, RESOLUTION = "0.0005 V 0.000071 V 1.00 0.000071 4 56 %", "0 V 2.9e-10 V 1.00 2.9e-10 ∞ 0 %"


def squeezed(text):
    return "".join(text.split()).replace("μ", "µ").replace("V", "")


def test_all_four_show_the_same_digits(console, page):
    run = analysed_run(console.folder, JOB, write(console.folder / "readings.csv", READINGS))
    write_report(run)
    page.goto(f"{console.server.link}#run?run=run&tab=results")
    expect(page.get_by_text("Combined")).to_be_visible()
    for text, result in (
        (calbench("show", run, "--budgets").stdout, "500 µV 50 ppm 190 µV 2.00 ±900 µV 56 % pass"),
        (pdf_text(run), "500 µV 50 ppm ±900 µV 56 % 190 µV 2.00 pass"),
        (page.locator("main").inner_text(), "500 190 µV 2.00 ±900 pass"),
    ):
        for numbers in (result, SCATTER, RESOLUTION):
            assert squeezed(numbers) in squeezed(text)
        after = squeezed(text).partition("Combined")[2]
        assert after.startswith("0.00009412") and not after.startswith("0.00009412.")
    titles, cells = workbook(run)["Results"].iter_rows()
    row = {title.value: cell for title, cell in zip(titles, cells, strict=True)}
    stated = [(row[title].value, row[title].number_format) for title in ("stated value", "stated U")]
    assert stated == [(0.0005, "0.00000"), (0.00019, "0.00000")]
    assert row["dof"].value == pytest.approx(12.7, abs=0.05)  # The other columns are not rounded.
