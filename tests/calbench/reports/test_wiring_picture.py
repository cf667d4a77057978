"""The picture must show the very leads that the prompt names."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader

from calbench.jobs import checked_procedure, load_job
from calbench.methods import example_folder, method_names
from calbench.reports.wiring_picture import wiring_svg
from calbench.reports.wiring_sheets import write_sheets
from calbench.running.simulation import Simulation
from calbench_acquisition.errors import InputError
from calbench_acquisition.procedure.rewiring import sheets
from tests.support import calbench, small_job, small_text, write

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "<b>&#x#[R"


def sheets_of(job_file, *, by_hand=True):
    bench_file = Simulation(job_file.job, 1).bench_file()
    bench = bench_file.bench.model_copy(update={"routes": {}}) if by_hand else bench_file.bench
    return list(sheets(bench, checked_procedure(job_file, bench_file)))


def read_back(svg):
    """Each wire as a reader follows it: to a terminal's label, and up to its box's title."""
    group, labels, wires = ElementTree.fromstring(svg).find(f"{SVG}g"), {}, []
    parts = list(group)
    for part, after in pairwise(parts):
        if part.tag == f"{SVG}rect" and part.get("rx") == "4":
            device = re.sub(r" \(.*", "", after.text)
        elif part.tag == f"{SVG}circle" and part.get("r") == "5":
            assert int(part.get("cy")) not in [y for _, y in labels], "two terminals share a row"
            labels[int(part.get("cx")), int(part.get("cy"))] = (device, after.text)
    for path in group.iter(f"{SVG}path"):
        a_x, a, track, b, b_x = map(float, re.findall(r"[\d.]+", path.get("d")))
        wires.append((labels[a_x, a], labels[b_x, b], path.get("stroke-dasharray") is None, track))
    assert len({wire[3] for wire in wires}) == len(wires), "two wires share a track"
    return sorted(wire[:3] for wire in wires)


@pytest.mark.parametrize("method", method_names())
def test_the_wires_drawn_are_the_leads_of_the_prompt(method):
    for sheet in sheets_of(load_job(example_folder(method) / "job.yaml")):
        svg = wiring_svg(sheet.detail)
        assert read_back(svg) == sorted(
            ((x["from"]["device"], a), (x["to"]["device"], b), x["changed"])
            for x in sheet.detail["leads"]
            for a, b in zip(x["from"]["terminals"], x["to"]["terminals"], strict=True)
        )
        assert sheet.detail["level"] in svg


def test_a_users_name_is_only_ever_text(tmp_path):
    found = sheets_of(
        small_job(("shunt: R01", f"shunt: '{MARKUP}'"), ("R01:", f"'{MARKUP}':")), by_hand=False
    )
    assert any(
        end[0] == f"shunt {MARKUP}" for wire in read_back(wiring_svg(found[1].detail)) for end in wire[:2]
    )
    write_sheets(found, tmp_path / "w.html")
    assert "<b>" not in (tmp_path / "w.html").read_text(encoding="utf-8")
    write_sheets(found, tmp_path / "w.pdf")
    pages = [page.extract_text() for page in PdfReader(tmp_path / "w.pdf").pages]
    assert len(pages) == 3
    assert f"shunt {MARKUP} [current in]" in pages[1]
    assert "Made by closing the relays 103" in pages[1]


@pytest.mark.parametrize(
    ("name", "cause"), [("job.yaml", "ends in .pdf or .html"), ("no/w.html", "cannot be written")]
)
def test_a_bad_file_name(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_sheets(sheets_of(small_job()), tmp_path / name)


def test_plan_prints_the_set(tmp_path):
    done = calbench("plan", write(tmp_path / "job.yaml", small_text()), "--wiring", tmp_path / "w.html")
    assert done.returncode == 0
    assert (tmp_path / "w.html").read_text(encoding="utf-8").count("<svg") == 3
