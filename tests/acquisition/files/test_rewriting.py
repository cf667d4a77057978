import copy
import random
import re
from functools import reduce
from operator import getitem

import pytest

from calbench_acquisition.files.documents import leaves, parse_document
from calbench_acquisition.files.rewriting import rewritten
from tests.support import ROOT

TEXT = """\
# Heading
serial: 0123        # as on the plate
shunt: {limit: 0,1 Ω,   # by hand
        k: 2}
points:
- {value: 1 V}   # first
# between
- value: 2 V
  range: 10 V    # fixed
blank:
note: |
  two # lines
  of text
"""
SHUNT = "{limit: 0,1 Ω,   # by hand\n        k: 2}"


def data_of(text):
    return parse_document(text, "file").data


@pytest.mark.parametrize(
    ("change", "before", "after"),
    [
        (lambda x: x.update(serial="0124"), "0123 ", '"0124" '),
        (lambda x: x["shunt"].update(limit="0,2 Ω"), SHUNT, '{limit: "0,2 Ω", k: 2}   # by hand'),
        (lambda x: x["shunt"].update(dof="1e1"), SHUNT, '{limit: "0,1 Ω", k: 2, dof: 1e1}   # by hand'),
        (lambda x: x["points"].insert(1, {"value": "-5 V"}), "# between", "- {value: -5 V}\n# between"),
        (lambda x: x["points"].pop(0), "- {value: 1 V}", "# - {value: 1 V}"),
        (lambda x: x["points"][1].update(value="3 V"), "- value: 2 V", "- value: 3 V"),
        (lambda x: x["points"][1].pop("value"), "- value: 2 V", "-"),
        (lambda x: x["points"][1].pop("range"), "  range", "  # range"),
        (lambda x: x["points"][1].update(wires="4"), "blank:", "  wires: 4\nblank:"),
        (lambda x: x.update(blank="a: b #1"), "blank:", 'blank: "a: b #1"'),
        (lambda x: x.update(note="one"), "|\n  two # lines\n  of text", "one"),
        (lambda x: x.update(more={"a": "1"}), "of text\n", "of text\nmore: {a: 1}\n"),
    ],
)
def test_only_what_changed_is_written(change, before, after):
    change(data := data_of(TEXT))
    assert rewritten(TEXT, data) == TEXT.replace(before, after)


def test_a_value_that_an_alias_shares_changes_in_one_place_only():
    text = "a: &x {u: 1 %}  # both\nb: *x\n"
    edited = rewritten(text, data := {"a": {"u": "2 %"}, "b": {"u": "1 %"}})
    assert data_of(edited) == data
    assert "# both" in edited


ODD = ["null", "", " a", "0,5", "-", "- a", 'say "x"\\', "a\nb", "*x", "1\u00a0V", "µ€\u2028😀", "[", "007"]


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*/*.yaml")), ids=lambda x: str(x)[-25:])
def test_any_edit_of_an_example_reads_back_with_every_comment_in_its_order(path):
    text, chance = path.read_text(encoding="utf-8"), random.Random(1)
    comments, original = re.findall(r"# .*", text), data_of(text)
    for _ in range(12):
        data = copy.deepcopy(original)
        for _ in range(3):
            place = chance.choice([place for place, _ in leaves(data)])
            place = place[: chance.randint(1, len(place))]
            parent = reduce(getitem, place[:-1], data)
            value = chance.choice([*ODD, {"a": chance.choice(ODD)}, [{"b": "1"}, {"c": ["2"]}], []])
            match chance.randrange(3):
                case 0:
                    parent[place[-1]] = value
                case 1:
                    del parent[place[-1]]
                case 2:
                    parent.insert(place[-1], value) if isinstance(parent, list) else parent.update(new=value)
        edited = rewritten(text, data)
        assert data_of(edited) == data
        assert re.search(".*".join(map(re.escape, comments)), edited, re.DOTALL), edited
        untouched = [x for x in text.splitlines() if re.match(r"\w+: .*#", x)]
        assert all(x in edited for x in untouched if data.get(key := x.split(":")[0]) == original[key])
