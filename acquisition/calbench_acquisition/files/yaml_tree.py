"""YAML text to a tree of texts with their lines, within limits.

Only the parser's events are used. No loader gets to guess a type, so `0123` and `1e-4` stay as typed.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import yaml

from calbench_acquisition.errors import InputError

MAX_DEPTH = 30
#: Keys and values, counting each as often as aliases repeat it.
MAX_NODES = 100_000

_CHARACTERS_A_NODE = 50
_LOADER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = re.compile(r"tag:yaml\.org,2002:(?:str|int|float|bool|null|timestamp|map|seq|merge)|!")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_LINE_END = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_NUMBER_SIGN = re.compile(r" ?(#(?:[^\s\d#]{0,4}\d.*| \d[\w/-]*\s*$))")
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_QUOTE_IT = "put the text in quotes"


@dataclass(slots=True, kw_only=True)
class Node:
    #: Text, None, a list of nodes, or for a mapping its keys and values in turn.
    value: Any
    line: int
    is_mapping: bool = False
    #: Written without quotes.
    is_plain: bool = False
    #: Nothing was written, not even `null`.
    is_blank: bool = False
    #: Written in brackets.
    is_flow: bool = False
    column: int = 0
    end: tuple[int, int] = (0, 0)
    #: A comment that looks like the rest of the text, as in `KX #4172`.
    cut_off: str = ""
    size: int = 1
    depth: int = 0


def compose(text: str, name: str) -> Node | None:
    """The one document in `text`, or None if there is only blank space and comments."""
    # No-break spaces come with text copied from a web page, and look like any other.
    text = unicodedata.normalize("NFC", re.sub("[\u00a0\u202f\u3000]", " ", text.replace("\ufeff", "")))
    # So do the fences of a code block.
    text = re.sub(r"(?m)^```\w*[ \r]*$", "", text)
    return _Composer(text, name).document()


class _Composer:
    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._lines = _LINE_END.split(text)
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._anchors: dict[str, Node] = {}
        self._size = 0

    def document(self) -> Node | None:
        if odd := _UNPRINTABLE.search(self._text):
            line = len(_LINE_END.findall(self._text, 0, odd.start())) + 1
            raise self._error(f"there is a control character (U+{ord(odd[0]):04X}) in this line", line)
        root = None
        try:
            for event in self._events:
                if isinstance(event, yaml.NodeEvent):
                    node = self._node(event, 0)
                    if root and not node.is_blank:
                        raise self._error("a second document begins here; keep one in each file", node.line)
                    root = root if node.is_blank else node
        except yaml.MarkedYAMLError as error:
            raise self._explain(error) from None
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(f"not valid YAML: {error}", self._name) from None
        return root

    def _error(self, cause: str, line: int) -> InputError:
        return InputError(cause, self._name, line)

    def _node(self, event: Any, depth: int) -> Node:
        line, before = event.start_mark.line + 1, self._size
        if isinstance(event, yaml.AliasEvent):
            node = self._anchors.get(event.anchor or "")
            if node is None:
                cause = (
                    f"no '&{event.anchor}' comes before '*{event.anchor}'; if it is not an alias, {_QUOTE_IT}"
                )
                raise self._error(cause, line)
            self._grow(node.size, depth + node.depth, line)
            return node
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            raise self._error(f"tags such as '{event.tag}' are not read; if it is not one, {_QUOTE_IT}", line)
        if isinstance(event, yaml.ScalarEvent):
            assert event.start_mark and event.end_mark
            plain = not event.style and not event.tag
            null = (plain and event.value in _NULLS) or (event.tag or "").endswith(":null")
            end = (event.end_mark.line + 1, event.end_mark.column)
            node = Node(
                value=None if null else event.value,
                line=line,
                is_plain=plain,
                is_blank=plain and not event.value,
                column=event.start_mark.column,
                end=end,
                cut_off=self._cut_off(end) if plain else "",
            )
            self._grow(1 + len(event.value) // _CHARACTERS_A_NODE, depth, line)
        else:
            self._grow(1, depth + 1, line)
            node = self._collection(event, depth + 1)
        node.size = self._size - before
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _cut_off(self, end: tuple[int, int]) -> str:
        line, column = end
        found = line <= len(self._lines) and _NUMBER_SIGN.match(self._lines[line - 1], column)
        return found[1].strip()[:60] if found else ""

    def _grow(self, size: int, depth: int, line: int) -> None:
        self._size += size
        if depth > MAX_DEPTH:
            raise self._error(_TOO_DEEP, line)
        if self._size > MAX_NODES:
            cause = f"more than the limit of {MAX_NODES} keys and values, counting those that aliases repeat"
            raise self._error(cause, line)

    def _collection(self, start: Any, depth: int) -> Node:
        children = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self._node(event, depth))
        is_mapping = isinstance(start, yaml.MappingStartEvent)
        if start.flow_style:
            children = self._mend_mapping(children) if is_mapping else _mend_list(children)
        height = 1 + max((child.depth for child in children), default=0)
        return Node(
            value=children,
            line=start.start_mark.line + 1,
            is_mapping=is_mapping,
            is_flow=bool(start.flow_style),
            column=start.start_mark.column,
            end=(event.end_mark.line + 1, event.end_mark.column) if event.end_mark else (0, 0),
            depth=height,
        )

    def _mend_mapping(self, children: list[Node]) -> list[Node]:
        """YAML takes `{limit: 0,1 Ω}` as `limit: 0` and a key `1 Ω`. Such a number is joined again."""
        mended: list[Node] = []
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not (value.is_blank and isinstance(key.value, str)) or self._colon_follows(key):
                mended += [key, value]
            elif mended and _comma_splits_number(mended[-1], key):
                mended[-1] = _joined(mended[-1], key)
            elif re.match(r"\w+[:：]", key.value):
                raise self._error(f"'{key.value}' needs a plain colon, and a blank after it", key.line)
            else:
                cause = f"'{key.value}' has no value; if the comma before it is part of a text, {_QUOTE_IT}"
                raise self._error(cause, key.line)
        return mended

    def _colon_follows(self, key: Node) -> bool:
        line, column = key.end
        return self._lines[line - 1][column : column + 80].lstrip().startswith(":")

    def _explain(self, error: yaml.MarkedYAMLError) -> InputError:
        problem, context = error.problem or "", error.context or ""
        line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(self._lines))
        opened = error.context_mark.line + 1 if error.context_mark else line
        text = self._lines[line - 1]
        character = text[error.problem_mark.column :][:1] if error.problem_mark else ""
        if "tab" in problem or character == "\t" or re.match(r" *\t", text):
            return self._error("a tab indents this line; YAML needs spaces", line)
        if "nesting" in problem:
            return self._error(_TOO_DEEP, line)
        if "quoted scalar" in context:
            unclosed = "escape" not in problem and "hex" not in problem
            backslash = 'a backslash inside "…" starts an escape; use single quotes'
            return self._error("a quote opens here and is not closed" if unclosed else backslash, opened)
        if "flow" in context:
            since = "" if opened == line else f" before line {line}"
            cause = f"a bracket in this line is not closed{since}, or a comma is missing inside it"
            return self._error(cause, opened)
        if "simple key" in context:
            return self._error("expected 'key: value', with a plain colon and a blank after it", opened)
        if "cannot start any token" in problem or "alias" in context or "anchor" in context:
            return self._error(
                f"'{text.strip()[:60]}' has a value that begins with a special sign; {_QUOTE_IT}", line
            )
        if "mapping values" in problem:
            cause = f"unexpected colon: check this line's indentation; if a value holds ': ', {_QUOTE_IT}"
            return self._error(cause, line)
        return self._error(f"not valid YAML ({problem}); check the indentation", line)


def _comma_splits_number(left: Node, right: Node) -> bool:
    if not (left.is_plain and right.is_plain and left.value and right.value):
        return False
    touching = left.end == (right.line, right.column - 1)
    return touching and left.value[-1].isdigit() and right.value[0].isdigit()


def _joined(left: Node, right: Node) -> Node:
    return Node(
        value=f"{left.value[:1000]},{right.value}",
        line=left.line,
        is_plain=True,
        column=left.column,
        end=right.end,
    )


def _mend_list(children: list[Node]) -> list[Node]:
    """`[0,5 kV, 10 kV]` and `[V, I, -0,36]` hold decimal commas; `[101,102]` holds two numbers."""
    spaced = any(left.end != (right.line, right.column - 1) for left, right in pairwise(children))
    mended: list[Node] = []
    for child in children:
        is_split = bool(mended) and _comma_splits_number(mended[-1], child)
        if (
            is_split
            and re.fullmatch(r"[-+−±]?[\d ,]+", mended[-1].value)
            and (spaced or not child.value[-1].isdigit())
        ):
            mended[-1] = _joined(mended[-1], child)
        else:
            mended.append(child)
    return mended
