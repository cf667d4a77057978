"""No command overwrites a file that it did not write, and none is stopped by a character that XML lacks."""

import shutil

import pytest
from lxml import etree
from openpyxl import load_workbook

from calbench.calculators.log_plot import save
from calbench.cli.commands.plan import plan
from calbench.cli.commands.results import export, template
from calbench.cli.commands.setup import init
from calbench.methods import example_folder
from calbench.night.queue import Queue
from calbench.night.worker import Worker
from calbench.reports import write_report
from calbench.results.calibration import analyse
from calbench.results.exclusion import exclude_row
from calbench.running.serving import write_bench
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError
from calbench_acquisition.files import own_files
from calbench_acquisition.files.own_files import write_own
from tests.calbench.reports.documents import all_text
from tests.calbench.reports.signing.material import READINGS, small_run
from tests.support import write

JOB = example_folder("power-standard") / "job.yaml"
SERVED = "# Simulated instruments on loopback sockets\nport: {}\n"
ODD = "a\ufffe\uffff\x01\x02\x7f b"


def files_below(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def plot(path, title="A"):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1, 1))
    figure.suptitle(title)
    save(figure, path)


@pytest.fixture(autouse=True)
def notes(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("state")
    monkeypatch.setattr(own_files, "user_state_path", lambda _: folder)
    return folder


@pytest.fixture
def run(tmp_path):
    return small_run(tmp_path)


@pytest.fixture
def commands(run):
    """By the suffix of what each writes."""
    return {
        ".csv": lambda path: export(run, path),
        ".xlsx": lambda path: export(run, path),
        ".pdf": lambda path: plan(JOB, wiring=path),
        ".html": lambda path: plan(JOB, wiring=path),
        ".png": plot,
        ".svg": plot,
    }


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".pdf", ".html", ".png", ".svg"])
def test_a_command_can_be_repeated_until_its_output_is_edited(tmp_path, commands, notes, suffix):
    path = tmp_path / f"out{suffix}"
    commands[suffix](path)
    if suffix != ".xlsx":  # which holds the time. The others can be repeated on another computer
        shutil.rmtree(notes)
    commands[suffix](path)
    path.write_bytes(edited := path.read_bytes() + b"\n")
    with pytest.raises(InputError, match="not an unedited"):
        commands[suffix](path)
    assert path.read_bytes() == edited


def test_a_hand_typed_table_with_the_manuals_header_is_kept(tmp_path, run):
    with pytest.raises(InputError, match="not an unedited export"):
        export(run, tmp_path / "readings.csv")
    assert (tmp_path / "readings.csv").read_text(encoding="utf-8") == READINGS


def test_an_output_is_replaced_by_one_of_its_kind_only(tmp_path):
    plot(path := tmp_path / "out.pdf")
    first = path.read_bytes()
    with pytest.raises(InputError, match="not an unedited wiring sheet"):
        plan(JOB, wiring=path)
    plot(path, "B")
    assert path.read_bytes() != first


def test_an_empty_file_is_replaced_and_no_state_folder_is_needed(tmp_path, notes):
    write(notes / "written", "no folder")
    write_own(write(tmp_path / "made-by-mktemp", ""), b"new", "plot")
    assert (tmp_path / "made-by-mktemp").read_bytes() == b"new"


@pytest.mark.parametrize(
    "name",
    ["report/issued-K-0001.pdf", "report/Issued-K-0002.pdf", "report/certificate.pdf", "control/x.pdf"],
)
def test_nothing_takes_the_place_of_a_runs_files_even_a_missing_one(tmp_path, run, name):
    (run / "report").mkdir()
    write(run / "report" / "issued-K-0001.pdf", "signed")
    before = files_below(run)
    for command in (
        lambda path: plan(JOB, wiring=path),
        plot,
        template,
        lambda path: init("hv-dc", path),
        lambda path: analyse(tmp_path / "run.yaml", tmp_path / "readings.csv", path),
        lambda path: Queue(path).add(JOB, None),
    ):
        with pytest.raises(InputError, match="belongs to a run"):
            command(run / "report" / ".." / name)
    assert files_below(run) == before


def test_other_files_may_lie_in_a_run(run):
    (run / "report").mkdir()
    export(run, run / "readings.csv")
    export(run, run / "report" / "readings.xlsx")
    with pytest.raises(InputError, match="belongs to a run"):
        export(run, run / "report" / "results.xlsx")


def test_a_served_bench_is_kept_once_it_is_edited_and_in_a_run(tmp_path, run):
    path = tmp_path / "sim-bench.yaml"
    for port in (1, 2):
        write_bench(path, SERVED.format(port))
    with pytest.raises(InputError, match="belongs to a run"):
        write_bench(shutil.copy(path, run / "bench.yaml"), SERVED.format(3))
    with pytest.raises(InputError, match="not an unedited simulated bench"):
        write_bench(write(tmp_path / "real.yaml", "format: 1\n"), SERVED.format(3))
    for port in (8, 9):
        write_bench(write(path, SERVED.format(port)), SERVED.format(3))
    kept = [x.read_text(encoding="utf-8") for x in sorted(tmp_path.glob("sim-bench.*"))]
    assert kept == [SERVED.format(port) for port in (3, 8, 9)]


@pytest.mark.parametrize("name", ["summary.txt", "queue.json", "jobs/01-power-standard.job.yaml"])
def test_a_queue_takes_no_file_of_the_folders(tmp_path, name):
    (tmp_path / "jobs").mkdir()
    path = write(tmp_path / name, '{"mine": 1}')
    with pytest.raises(InputError, match="choose another"):
        Queue(tmp_path).add(JOB, None)
    assert path.read_text(encoding="utf-8") == '{"mine": 1}'


def test_a_queue_keeps_the_notes_in_its_summary_and_beside_its_copies(tmp_path):
    queue = Queue(tmp_path)
    name = queue.add(JOB, None).name
    own = write(tmp_path / "jobs" / f"{name}.txt", "mine")
    queue.remove(name)
    assert list(own.parent.iterdir()) == [own]
    write(queue.summary_file, "seen by me")
    Worker(queue, None, print)._write_summary()
    assert (tmp_path / "summary.txt.kept").read_text(encoding="utf-8") == "seen by me"


def test_a_queue_clears_only_its_requests_from_a_folder_named_control(tmp_path):
    Mailbox(tmp_path).request_stop()
    own = write(tmp_path / "control" / "chart.csv", "mine")
    Mailbox(tmp_path).clear()
    assert list(own.parent.iterdir()) == [own]


def test_characters_that_xml_lacks_stop_no_writer(tmp_path):
    run = small_run(tmp_path, customer={"name": "N", "address": "a\x01b"}, certificate={"number": "K\x02"})
    exclude_row(run, "P1", 1, f"{ODD}\udcff")
    for name in ("out.csv", "out.xlsx"):
        export(run, tmp_path / name)
        assert ODD in analyse(tmp_path / "run.yaml", tmp_path / name).history.rows()[0].excluded
    assert load_workbook(tmp_path / "out.xlsx").active["A2"].value == "P1"
    write_report(run)
    assert all("a" + "\ufffd" * 5 in text for text in all_text(run)[1:])
    plot(tmp_path / "out.svg", f"{ODD}\udcff")
    etree.parse(tmp_path / "out.svg")
