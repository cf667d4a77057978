"""A YAML text made to hold other data, with all that has not changed left as it was written.

The edits go in at the places that our own reader found. A library that loads and dumps would lay the file
out anew, and would split `{limit: 0,1 Ω}` at its comma.
"""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import parse_document
from calbench_acquisition.files.yaml_tree import Node, compose

_BARE = re.compile(r"(?:[-+]?[\w.]|[±°(])[\w .+\-−/%°×±*()=′½]*")
#: Other programs would take these for something else than they are to us.
_LOOKS_TYPED = re.compile(r"(?i)null|~|0\d+")
_WIDEST_LINE = 100


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


class _UnfitError(Exception):
    """This part cannot be edited where it stands, so the one around it is written anew."""


def rewritten(text: str, data: dict[str, Any]) -> str:
    """`data` is plain, with every single value a text. No comment is lost."""
    text = unicodedata.normalize("NFC", text if text.endswith("\n") or not text else f"{text}\n")
    root, old = compose(text, "the file"), parse_document(text, "the file").data
    if old == data:
        return text
    if root is None:
        return text + _block(data, 0)
    editor = _Editor(text, root)
    try:
        edited = _applied(text, editor.edits(root, old, data, is_in_flow=False))
        if parse_document(edited, "the file").data == data:
            return edited
    except (_UnfitError, InputError):
        pass
    # With aliases, one place in the text stands for several in the data. They are written out.
    return "".join(f"{comment}\n" for comment in editor.comments(0, len(text))) + _block(data, 0)


def _applied(text: str, edits: list[_Edit]) -> str:
    parts, done = [], 0
    for edit in sorted(edits, key=lambda x: x[:2]):
        if edit.start < done:
            raise _UnfitError
        parts += [text[done : edit.start], edit.text]
        done = edit.end
    return "".join([*parts, text[done:]])


class _Editor:
    def __init__(self, text: str, root: Node) -> None:
        self._text = text
        self._line_starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
        masked = list(text)
        for scalar in _scalars(root):
            start, end = self._span(scalar)
            masked[start:end] = re.sub(r"[^\n]", "x", text[start:end])
        self._comments = list(re.finditer(r"#.*", "".join(masked)))

    def comments(self, start: int, end: int) -> list[str]:
        return [self._text[x.start() : x.end()] for x in self._comments if start <= x.start() < end]

    def edits(self, node: Node, old: Any, new: Any, *, is_in_flow: bool) -> list[_Edit]:
        if old == new:
            return []
        is_collection = isinstance(node.value, list)
        if is_collection and old and new and type(old) is type(new):
            try:
                return list(self._mapping(node, old, new) if node.is_mapping else self._list(node, old, new))
            except _UnfitError:
                if not node.is_flow:
                    raise
        if (is_collection and not node.is_flow) or not (is_in_flow or _fits_a_line(new) or node.is_flow):
            raise _UnfitError
        start, end = self._span(node)
        ending = "\n" * self._text[start:end].endswith("\n")  # of a text in a block
        edits = [_Edit(start, end, " " * node.is_blank + _inline(new) + ending)]
        if saved := self.comments(start, end):
            after = self._next_line(end)
            edits.append(_Edit(after, after, "".join(f"{' ' * node.column}{x}\n" for x in saved)))
        return edits

    def _mapping(self, node: Node, old: dict[str, Any], new: dict[str, Any]) -> Iterator[_Edit]:
        pairs = list(zip(node.value[::2], node.value[1::2], strict=True))
        added = {key: value for key, value in new.items() if key not in old}
        if [key.value for key, _ in pairs] != list(old):
            raise _UnfitError
        if node.is_flow:
            if old.keys() - new.keys():
                raise _UnfitError
            for key, value in pairs:
                yield from self.edits(value, old[key.value], new[key.value], is_in_flow=True)
            if added:
                end = self._span(pairs[-1][1])[1]
                yield _Edit(end, end, f", {_inline(added)[1:-1]}")
            return
        indent = pairs[0][0].column
        for key, value in pairs:
            name = key.value
            if name in new:
                try:
                    yield from self.edits(value, old[name], new[name], is_in_flow=False)
                    continue
                except _UnfitError:
                    pass
            yield self._in_place_of(
                key, value, r" *", _block({name: new[name]}, indent) if name in new else ""
            )
        after = self._next_line(self._span(node)[1])
        yield _Edit(after, after, _block(added, indent))

    def _list(self, node: Node, old: list[Any], new: list[Any]) -> Iterator[_Edit]:
        items = node.value
        if node.is_flow:
            if len(old) != len(new):
                raise _UnfitError
            for item, before, now in zip(items, old, new, strict=True):
                yield from self.edits(item, before, now, is_in_flow=True)
            return
        first = self._text[self._line_starts[items[0].line - 1] : self._span(items[0])[0]]
        indent = len(first) - len(first.lstrip(" "))
        was, is_now = ([json.dumps(item, sort_keys=True) for item in side] for side in (old, new))
        for _, start, end, new_start, new_end in difflib.SequenceMatcher(None, was, is_now).get_opcodes():
            fresh = new[new_start:new_end]
            for n, index in enumerate(range(start, end)):
                try:
                    if n < len(fresh):
                        yield from self.edits(items[index], old[index], fresh[n], is_in_flow=False)
                        continue
                except _UnfitError:
                    pass
                yield self._in_place_of(
                    items[index], items[index], r" *- +", _block(fresh[n : n + 1], indent)
                )
            if more := fresh[end - start :]:
                at = (
                    self._next_line(self._span(items[end - 1])[1])
                    if end
                    else self._line_starts[items[0].line - 1]
                )
                yield _Edit(at, at, _block(more, indent))

    def _in_place_of(self, first: Node, last: Node, lead: str, lines: str) -> _Edit:
        """Whole lines. One that goes and has a comment stays as a comment, which would mean nothing alone."""
        start, end = self._line_starts[first.line - 1], self._next_line(self._span(last)[1])
        if end <= start or not re.fullmatch(lead, self._text[start : self._span(first)[0]]):
            raise _UnfitError
        kept = []
        for comment in (x for x in self._comments if start <= x.start() < end):
            line = self._text[self._text.rfind("\n", 0, comment.start()) + 1 : comment.end()]
            kept.append(re.sub(r"^( *)(?=[^ #])", r"\1# ", line) + "\n")
        return _Edit(start, end, "".join(kept) + lines)

    def _span(self, node: Node) -> tuple[int, int]:
        last = node
        while isinstance(last.value, list) and not last.is_flow:
            last = last.value[-1]
        return self._line_starts[node.line - 1] + node.column, self._line_starts[last.end[0] - 1] + last.end[
            1
        ]

    def _next_line(self, offset: int) -> int:
        return self._text.find("\n", offset - 1) + 1


def _scalars(node: Node) -> Iterator[Node]:
    if isinstance(node.value, list):
        for child in node.value:
            yield from _scalars(child)
    else:
        yield node


def _fits_a_line(value: Any) -> bool:
    if not isinstance(value, dict | list):
        return True
    children = value.values() if isinstance(value, dict) else value
    return not any(isinstance(x, dict) for x in children) and len(_inline(value)) <= _WIDEST_LINE


def _block(data: dict[str, Any] | list[Any], indent: int) -> str:
    margin, lines = " " * indent, []
    if isinstance(data, list):
        for item in data:
            is_deep = isinstance(item, dict) and any(not _fits_a_line(x) for x in item.values())
            lines.append(
                f"{margin}- {_block(item, indent + 2).lstrip() if is_deep else _inline(item) + chr(10)}"
            )
        return "".join(lines)
    for key, value in data.items():
        if _fits_a_line(value):
            lines.append(f"{margin}{_inline(key)}: {_inline(value)}\n")
        else:
            lines.append(f"{margin}{_inline(key)}:\n{_block(value, indent + 2 * isinstance(value, dict))}")
    return "".join(lines)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key)}: {_inline(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if value is None:
        return "null"
    if _BARE.fullmatch(value) and not value.endswith(" ") and not _LOOKS_TYPED.fullmatch(value):
        return str(value)
    escaped = (
        x if x.isprintable() else x.encode("unicode_escape").decode() for x in value.replace("\\", "\\\\")
    )
    return '"' + "".join(escaped).replace('"', '\\"') + '"'
