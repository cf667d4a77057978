"""Runs the cases in `tests/data/faults`: small inputs on which calbench once went wrong.

A case is a folder with its files and `expected.json`:

- `why`: what went wrong, and how the right value follows.
- `steps`: command lines, run in a copy of the folder. The last one is judged.
- `exit`: its allowed exit statuses, 0 and 3 by default.
- `json`: fields of its output. `result` picks an entry of `results`; without `within`, `value` is exact.
- `says`, `never_says`: words in what it prints, in any letter case; `a|b` is either.
- `files`: the same two lists for each file that it writes.
- `or_refuses`: the input is ambiguous, so status 2 with these words is right too.
"""

import json
import shutil

import pytest

from tests.support import CASES, calbench

FAULTS = CASES.parent / "faults"


def cases_in(kind):
    return sorted(file.parent for file in (FAULTS / kind).glob("*/expected.json"))


def check_case(folder, tmp_path):
    wanted = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    for step in wanted["steps"]:
        done = calbench(*step, cwd=tmp_path)
        if done.returncode == 2 and "or_refuses" in wanted:
            _check_words(done.stderr, {"says": wanted["or_refuses"]})
            return
        allowed = wanted.get("exit", [0, 3]) if step is wanted["steps"][-1] else [0, 3]
        assert done.returncode in allowed, done.stderr
    _check_words(done.stdout + done.stderr, wanted)
    for field in wanted.get("json", []):
        _check_field(json.loads(done.stdout), field)
    for name, words in wanted.get("files", {}).items():
        _check_words(_text_of(tmp_path / name), words)


def _text_of(path):
    if path.suffix == ".pdf":
        from pypdf import PdfReader

        return " ".join(page.extract_text() for page in PdfReader(path).pages)
    return path.read_text(encoding="utf-8-sig")


def _check_words(text, wanted):
    text = " ".join(text.casefold().replace("−", "-").split())
    for words in wanted.get("says", []):
        assert any(one in text for one in words.casefold().split("|")), f"does not say {words!r}: {text}"
    for words in wanted.get("never_says", []):
        assert words.casefold() not in text


def _check_field(document, wanted):
    if "result" in wanted:
        (document,) = (r for r in document["results"] if wanted["result"].items() <= r.items())
    for key in wanted["field"].split("."):
        document = document[int(key) if isinstance(document, list) else key]
    expected = pytest.approx(wanted["value"], abs=wanted["within"]) if "within" in wanted else wanted["value"]
    assert document == expected, wanted
