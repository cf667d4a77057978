"""The forms, as an operator uses them."""

import re

from calbench.methods import example_folder
from calbench.results.calibration import analyse
from calbench_acquisition.files.documents import read_document
from tests.calbench.console.forms.operating import (
    entry,
    expect,
    follow,
    group,
    press,
    save,
    serious_faults,
    type_into,
)
from tests.calbench.console.serving import console_on
from tests.support import CASES, write

MARKUP = "<img src=x onerror=alert(1)><b>"
JOB = (example_folder("hv-dc") / "job.yaml").read_text(encoding="utf-8")


def test_nothing_typed_is_lost_and_nothing_else_is_overwritten(lab, page):
    path = write(lab / "job.yaml", JOB)
    with console_on(lab) as console:
        port = console.http.base_url.port
        page.goto(f"{console.server.link}#start")
        expect(entry(page, "Serial number")).to_have_value("1042")
        type_into(entry(page, "Serial number"), "77")
        follow(page, "Edit the job")
        type_into(entry(page, "Repeats"), "12")
        type_into(entry(page, "Settling time"), "20")
        type_into(entry(group(page, "Item"), "Model"), MARKUP)
        press(page, "Save")
        expect(entry(page, "Settling time")).to_be_focused()
        expect(entry(page, "Settling time")).to_have_accessible_description(re.compile("'20' has no unit"))
        assert serious_faults(page) == []
        page.keyboard.press("End")
        page.keyboard.type(" s")
    press(page, "Save")
    expect(page.locator("#notice")).to_contain_text("does not answer")

    theirs = JOB.replace("repeats: 10", "repeats: 11").replace("nplc: 50", "nplc: 60")
    with console_on(lab, port):
        expect(page.locator("#outputs")).to_contain_text("Idle")
        page.reload()
        expect(entry(page, "Settling time")).to_have_value("20 s")
        write(path, theirs)
        press(page, "Save")
        expect(page.locator(".problem")).to_contain_text("repeats was changed elsewhere, to 11. You had 12.")
        assert path.read_text(encoding="utf-8") == theirs
        press(page, "Take mine")
        save(page)
        assert serious_faults(page) == []
        follow(page, "Start job.yaml")
        expect(page.get_by_label("Model")).to_have_value(MARKUP)
        expect(entry(page, "Serial number")).to_have_value("77")
    mine = theirs.replace("repeats: 11", "repeats: 12").replace("time: 10 s", "time: 20 s")
    assert path.read_text(encoding="utf-8") == mine.replace("HVD-100", MARKUP)


def test_a_bench_on_a_tablet_shows_users_text_as_text_and_leaves_stop_free(console, page):
    bench = f'format: 1\ninstruments: {{"{MARKUP}": {{model: operator}}}}\n"{MARKUP}": "{MARKUP}"\n'
    write(console.folder / "bench.yaml", f"{bench}# Safety change, {MARKUP}\n")
    page.set_viewport_size({"width": 820, "height": 700})
    page.goto(f"{console.server.link}#form?kind=bench&file=bench.yaml")
    press(page, "Save")
    expect(page.locator(".message.wrong")).to_contain_text("unknown key")
    page.locator(".entry").get_by_role("button", name="Remove").click()
    type_into(entry(page, "Name to add to ratings"), f"{MARKUP}\n")
    page.keyboard.type("10 V")
    press(page, "Save")
    expect(page.locator(".confirming")).to_contain_text(f"ratings.{MARKUP}.voltage: set to 10 V")
    assert serious_faults(page) == []
    assert page.locator("body img, body b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 820
    press(page, "STOP")
    expect(page.locator("#notice")).to_contain_text("No run is going on")


def test_a_table_is_worked_by_the_keyboard(console, page):
    write(
        path := console.folder / "job.yaml",
        (example_folder("three-wattmeter") / "job.yaml").read_text("utf-8"),
    )
    page.goto(f"{console.server.link}#form?kind=job&file=job.yaml")
    type_into(entry(page, "Voltage, row 2"), "220 V")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(entry(page, "Name, row 4")).to_be_focused()
    type_into(entry(page, "Name, row 4"), "lamp\t110 V\t1 A; 2 A; 0,5 A\n")
    press(page, "Remove row 1")
    press(page, "Undo")
    save(page)
    points = read_document(path).data["points"]
    assert [x["voltage"] for x in points] == ["230 V", "220 V", "230 V", "110 V"]
    assert points[3] == {"name": "lamp", "voltage": "110 V", "current": ["1 A", "2 A", "0,5 A"]}


def test_the_laboratorys_scope_is_shown_kept_and_marks_results(console, page):
    row = "  - {function: dc_voltage, value: [0 V, 20 kV], U: 15 ppm + 1 µV}  # Schedule, page 2\n"
    path = write(
        console.folder / "laboratory.yaml", f"format: 1\nlaboratory:\n  name: Volta\n  scope:\n{row}"
    )
    page.goto(f"{console.server.link}#form?kind=laboratory&file=laboratory.yaml")
    expect(entry(page, "Least U, row 1")).to_have_value("15 ppm + 1 µV")
    press(group(page, "Accredited scope"), "Add a row")
    type_into(entry(page, "Function, row 2"), "ac_voltage\t\t1 V; 10 V\t45 Hz; 1 kHz\t50 ppm + 2 µA")
    press(page, "Save")
    expect(entry(page, "Least U, row 2")).to_have_accessible_description(
        re.compile("not a unit of a voltage")
    )
    type_into(entry(page, "Least U, row 2"), "50 ppm + 2 µV")
    save(page)
    assert row in path.read_text(encoding="utf-8")
    spans = {"value": ["1 V", "10 V"], "frequency": ["45 Hz", "1 kHz"]}
    assert (
        read_document(path).data["laboratory"]["scope"][1]
        == {"function": "ac_voltage", "U": "50 ppm + 2 µV"} | spans
    )

    analyse(CASES / "hv-dc" / "job.yaml", CASES / "hv-dc" / "readings.csv", console.folder / "run")
    page.goto(f"{console.server.link}#run?run=run&tab=results")
    expect(page.get_by_text("Results marked * are outside")).to_be_visible()
    assert page.locator("button.plain", has_text="Correction").all_inner_texts()[::4] == [
        "Correction",
        "Correction\u00a0*",
    ]
