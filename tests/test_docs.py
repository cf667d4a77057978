"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
import typing

import pytest
from pydantic import BaseModel

from calbench.methods import method_named, method_names
from calbench_acquisition.bench.benches import Bench
from tests.support import ROOT, calbench, write

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"console", "python"} & dict(blocks(page)).keys()],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    """In order, in an empty folder. A block that begins `# file: NAME` becomes that file.

    The lines below a command are among those that it prints, in that order, whatever their spacing.
    """
    monkeypatch.setenv("CALBENCH_KEY_PASSWORD", "in place of the prompt")
    for language, text in blocks(page):
        if named := re.match(r"# file: (\S+)\n", text):
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            write(tmp_path / named[1], text[named.end() :])
        elif language == "python":
            done = subprocess.run(
                [sys.executable, "-c", text], cwd=tmp_path, capture_output=True, encoding="utf-8"
            )
            assert done.returncode == 0, done.stderr
        elif language == "console":
            for command, shown in re.findall(r"^\$ calbench (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                done = calbench(*shlex.split(command, comments=True), cwd=tmp_path)
                assert done.returncode == 0, f"{command}\n{done.stderr}"
                printed = map(str.split, (done.stdout + done.stderr).splitlines())
                assert [x for x in shown.splitlines() if x.split() not in printed] == [], done.stdout


def test_the_figures_of_the_worked_result_are_those_that_are_printed():
    page = ROOT / "docs" / "first-run.md"
    printed = " ".join(text for language, text in blocks(page) if language == "console")
    figures = re.findall(r"`(\d[^`]*)`", prose(page))
    assert figures
    assert [x for x in figures if not re.search(rf" {re.escape(x)}\s", printed)] == []


@each_page
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings], anchor


def test_the_readme_lists_every_page():
    readme = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_every_command_and_option_is_in_the_list_of_commands():
    import typer

    from calbench.cli.main import build_app

    text = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(build_app()).commands
    commands |= {f"sim {name}": command for name, command in commands.pop("sim").commands.items()}
    assert [name for name in commands if f"`{name}" not in text] == []
    options = {
        (x.secondary_opts or x.opts)[0]
        for command in commands.values()
        for x in command.params
        if not getattr(x, "hidden", False)
    }
    assert [option for option in options if option.startswith("--") and option not in text] == []


def test_every_kind_of_record_is_in_the_list_of_records():
    from calbench_acquisition.store.records import _KINDS

    table = re.search(r"^\| Kind \|.*?\n\n", prose(ROOT / "docs" / "files.md"), re.DOTALL | re.MULTILINE)[0]
    listed = {kind for row in table.splitlines() for kind in re.findall(r"`(\w+)`", row[: row.find("|", 1)])}
    assert listed == {"bus", *_KINDS}


def test_the_tree_of_the_architecture_is_the_checkouts():
    (tree,) = (text for language, text in blocks(ROOT / "docs" / "architecture.md") if language == "text")
    shown = set()
    for line in tree.splitlines():
        names = re.match(r" *((?:\S+/ +)+)", line)[1].split()
        if not line.startswith(" "):
            package = ROOT / names[0]
        shown |= {(package if line.startswith(" ") else ROOT) / name for name in names}
    packages = [folder for folder in shown if folder.name.startswith("calbench")]
    assert [folder for folder in shown if not folder.is_dir()] == []
    assert {x.parent for folder in packages for x in folder.glob("*/__init__.py")} - shown == set()


def keys_of(annotation):
    """Walks the models itself, since the page is written from the forms' view of them."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            alias = field.validation_alias or name
            yield getattr(alias, "choices", [alias])[0]
            if name not in (
                "wording",
                "profile",
                "specifications",
                "served",
                "edits",
            ):  # not a user's, or on their own pages
                yield from keys_of(field.annotation)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner)


@pytest.mark.parametrize("name", [*method_names(), "bench"])
def test_every_key_is_in_the_list_of_keys(name):
    sections = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", prose(ROOT / "docs" / "keys.md"), re.S | re.M))
    own = "A bench" if name == "bench" else f"A job: {name}"
    text = "".join(
        x for title, x in sections.items() if title == own or not title.startswith(("A job:", "A bench"))
    )
    listed = set(re.findall(r"^\| \W*(?:[\w\[\]]+\.)*(\w+)`", text, re.MULTILINE))
    assert set(keys_of(Bench if name == "bench" else method_named(name).analysis.job_type)) - listed == set()
