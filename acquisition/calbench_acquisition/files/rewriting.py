"""A YAML text made to hold other data, with all that has not changed left as it was written.

PyYAML finds the entries and writes those that change. Loading and dumping the whole file would not do, even
with ruamel.yaml: that drops the comments after a removed key, and adds a key below the next one's heading.
"""

import difflib
import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import yaml

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml, document_of, parse_document
from calbench_acquisition.files.yaml_tree import PARSER, cleaned, compose


class _Line(NamedTuple):
    text: str
    #: With the blanks before it.
    comment: str

    @property
    def has_data(self) -> bool:
        return self.text.strip() not in (self.comment.strip(), "---", "...", "```")


def rewritten(text: str, data: dict[str, Any]) -> str:
    """Return `text` changed to hold `data`, in which every single value is a text. No comment is lost."""
    text = unicodedata.normalize("NFC", re.sub("\r\n?", "\n", text).removesuffix("\n") + "\n") if text else ""
    root = compose(text, "the file")
    old = document_of(root, text, "the file").data
    if old == data:
        return text
    lines = _lines(text)
    if _is_editable(root, old, data):
        edited = "".join(f"{line}\n" for line in _section(lines, root, old, data, range(len(lines))))
        with suppress(InputError):
            if parse_document(edited, "the file").data == data:
                return edited
    # With aliases, one place in the text stands for several in the data. They are written out.
    return "".join(f"{x.comment.strip()}\n" for x in lines if x.comment) + as_yaml(data)


def _lines(text: str) -> list[_Line]:
    lines = re.split("[\n\x85\u2028\u2029]", text)[:-1]
    data_ends = [0] * (len(lines) + 1)
    for token in yaml.scan(cleaned(text), PARSER):
        if isinstance(token, yaml.ScalarToken):
            for n in range(token.start_mark.line, token.end_mark.line):
                data_ends[n] = len(lines[n])
            data_ends[token.end_mark.line] = token.end_mark.column
    comments = (re.search(r"\s*#.*", line[end:]) for line, end in zip(lines, data_ends, strict=False))
    return [_Line(line, x[0] if x else "") for line, x in zip(lines, comments, strict=True)]


def _is_editable(node: Any, old: Any, new: Any) -> bool:
    """Tell whether a section or list has lines of its own for each entry, and stays a section or list."""
    if not (isinstance(node, yaml.CollectionNode) and not node.flow_style and new and type(old) is type(new)):
        return False
    return isinstance(old, list) or [key.value for key, _ in node.value] == list(old)


def _section(lines: list[_Line], node: Any, old: Any, new: Any, span: range) -> Iterator[str]:
    """Yield the lines of `span`, which hold a section or a list, changed from `old` to `new`."""
    is_list = isinstance(old, list)
    entries = [(item, item) for item in node.value] if is_list else node.value
    starts = [first.start_mark.line for first, _ in entries]
    column = entries[0][0].start_mark.column
    indent = lines[starts[0]].text.rfind("-", 0, column) if is_list else column
    done, stops = starts[0], [*starts[1:], span.stop]
    yield from (x.text for x in lines[span.start : done])
    for index, before, after in _list_changes(old, new) if is_list else _key_changes(old, new):
        if index is None:
            yield from _written(after, indent)
            continue
        start = starts[index]
        yield from (x.text for x in lines[done:start])
        done = max((n + 1 for n in range(start, stops[index]) if lines[n].has_data), default=start)
        value = entries[index][1]
        was, now = (next(iter(x if is_list else x.values()), None) for x in (before, after))
        if before == after:
            yield from (x.text for x in lines[start:done])
        elif _is_editable(value, was, now) and value.start_mark.line >= start:
            yield from _section(lines, value, was, now, range(start, done))
        else:
            yield from _replaced(lines[start:done], _written(after, indent), indent)
    yield from (x.text for x in lines[done : span.stop])


#: Which entry of the text changes, or None for a new one; then that entry alone as it was and as it is to be.
_Change = tuple[int | None, Any, Any]


def _key_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[_Change]:
    for index, key in enumerate(old):
        yield index, {key: old[key]}, {key: new[key]} if key in new else {}
    yield None, {}, {key: value for key, value in new.items() if key not in old}


def _list_changes(old: list[Any], new: list[Any]) -> Iterator[_Change]:
    was, now = ([json.dumps(item, sort_keys=True) for item in side] for side in (old, new))
    for _, start, end, new_start, new_end in difflib.SequenceMatcher(None, was, now).get_opcodes():
        fresh = new[new_start:new_end]
        for n, index in enumerate(range(start, end)):
            yield index, [old[index]], fresh[n : n + 1]
        yield None, [], fresh[end - start :]


def _written(entries: Any, indent: int) -> list[str]:
    return textwrap.indent(as_yaml(entries), " " * indent).splitlines() if entries else []


def _replaced(old: list[_Line], new: list[str], indent: int) -> Iterator[str]:
    """Yield `new` with the first line's comment. Any other line that has a comment stays, as a comment."""
    # The first key of a list's item shares its line with the dash.
    lead = old[0].text[:indent] if old else ""
    if new and old:
        yield lead + new[0][indent:] + old[0].comment
        old, new = old[1:], new[1:]
    elif lead.strip():
        yield lead.rstrip()
    yield from new
    yield from (re.sub(r"^( *)(?=[^ #])", r"\1# ", x.text) for x in old if x.comment)
