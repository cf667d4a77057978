"""YAML text to PyYAML's tree of nodes, within limits and with errors in plain words."""

import re
import unicodedata
from itertools import pairwise
from typing import Any

import yaml
from yaml.composer import Composer
from yaml.resolver import BaseResolver

from calbench_acquisition.errors import InputError

MAX_DEPTH = 30
#: Keys and values, counting each as often as aliases repeat it.
MAX_NODES = 100_000
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
ODD_BLANK = re.compile("[\u00a0\u202f\u3000]")
NULL, MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"

_CHARACTERS_A_NODE = 50
PARSER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_PLAIN_TAGS = re.compile(r"tag:yaml\.org,2002:(?:str|int|float|bool|null|timestamp|map|seq|merge)|!")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_LINE_END = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_QUOTE_IT = "put the text in quotes"


def cleaned(text: str) -> str:
    """Remove what comes along with text from a web page: no-break spaces and the fences of a code block."""
    text = unicodedata.normalize("NFC", ODD_BLANK.sub(" ", text.replace("\ufeff", "")))
    return re.sub(r"(?m)^```\w*[ \r]*$", "", text)


def lines_of(text: str) -> list[str]:
    """Split a text as the marks of its nodes count lines and columns."""
    return _LINE_END.split(cleaned(text))


def compose(text: str, name: str) -> Any:
    """Return the root node of the one document in `text`, or None if it has only blanks and comments."""
    return _Composer(text, name).only_document()


def is_blank(node: yaml.Node) -> bool:
    """Tell whether nothing was written for a value, not even `null`."""
    return node.tag == NULL and not node.value


def is_unquoted(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


class TextResolver(BaseResolver):
    """Guesses no type, so that `0123` and `1e-4` stay as typed."""


TextResolver.add_implicit_resolver(NULL, re.compile(r"(?:~|null|Null|NULL|)\Z"), ["~", "n", "N", ""])
TextResolver.add_implicit_resolver(MERGE, re.compile(r"<<\Z"), ["<"])


class _Composer(Composer, TextResolver):
    """PyYAML's composer, with a limit on size and with decimal commas inside brackets."""

    def __init__(self, text: str, name: str) -> None:
        Composer.__init__(self)
        TextResolver.__init__(self)
        self._name, self._lines = name, lines_of(text)
        for line, characters in enumerate(self._lines, 1):
            if odd := _UNPRINTABLE.search(characters):
                raise self._error(f"there is a control character (U+{ord(odd[0]):04X}) in this line", line)
        parser: Any = PARSER(cleaned(text))
        self.check_event, self.get_event = parser.check_event, parser.get_event
        self.peek_event = parser.peek_event
        self._size = 0
        self._sizes_of_anchors: dict[str, int] = {}

    def only_document(self) -> Any:
        roots: list[Any] = []
        try:
            while self.check_node():
                roots.append(self.get_node())
        except RecursionError:
            raise self._error(TOO_DEEP, self.peek_event().start_mark.line + 1) from None
        except yaml.MarkedYAMLError as error:
            raise self._explain(error) from None
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(f"not valid YAML: {error}", self._name) from None
        root, *others = [x for x in roots if x and not is_blank(x)] or [None]
        if others:
            raise self._error("a second document begins here; keep one in each file", line_of(others[0]))
        return root

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._size
        line, anchor = line_of(event), event.anchor
        if isinstance(event, yaml.AliasEvent):
            if anchor not in self._sizes_of_anchors or anchor not in self.anchors:
                cause = f"no '&{anchor}' comes before '*{anchor}'; if it is not an alias, {_QUOTE_IT}"
                raise self._error(cause, line)
            self._grow(self._sizes_of_anchors[anchor], line)
            return super().compose_node(parent, index)
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            raise self._error(f"tags such as '{event.tag}' are not read; if it is not one, {_QUOTE_IT}", line)
        self._grow(1 + len(getattr(event, "value", "")) // _CHARACTERS_A_NODE, line)
        # YAML lets an anchor's name be used again, which PyYAML does not.
        self.anchors.pop(anchor, None)
        self._sizes_of_anchors.pop(anchor, None)
        node: Any = super().compose_node(parent, index)
        if anchor:
            self._sizes_of_anchors[anchor] = self._size - before
        if getattr(node, "flow_style", False):
            is_mapping = isinstance(node, yaml.MappingNode)
            node.value = self._mend_mapping(node.value) if is_mapping else _mend_list(node.value)
        return node

    def _error(self, cause: str, line: int) -> InputError:
        return InputError(cause, self._name, line)

    def _grow(self, size: int, line: int) -> None:
        self._size += size
        if self._size > MAX_NODES:
            cause = f"more than the limit of {MAX_NODES} keys and values, counting those that aliases repeat"
            raise self._error(cause, line)

    def _mend_mapping(self, pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
        """YAML takes `{limit: 0,1 Ω}` as `limit: 0` and a key `1 Ω`. Such a number is joined again."""
        mended: list[tuple[Any, Any]] = []
        for key, value in pairs:
            if not (is_blank(value) and isinstance(key.value, str)) or self._colon_follows(key):
                mended.append((key, value))
            elif mended and _comma_splits_number(mended[-1][1], key):
                mended[-1] = mended[-1][0], _joined(mended[-1][1], key)
            elif re.match(r"\w+[:：]", key.value):
                raise self._error(f"'{key.value}' needs a plain colon, and a blank after it", line_of(key))
            else:
                cause = f"'{key.value}' has no value; if the comma before it is part of a text, {_QUOTE_IT}"
                raise self._error(cause, line_of(key))
        return mended

    def _colon_follows(self, key: Any) -> bool:
        end = key.end_mark
        return bool(re.match(r"\s*:", self._lines[end.line][end.column : end.column + 80]))

    def _explain(self, error: yaml.MarkedYAMLError) -> InputError:
        problem, context = error.problem or "", error.context or ""
        line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(self._lines))
        opened = error.context_mark.line + 1 if error.context_mark else line
        text = self._lines[line - 1]
        character = text[error.problem_mark.column :][:1] if error.problem_mark else ""
        if "tab" in problem or character == "\t" or re.match(r" *\t", text):
            return self._error("a tab indents this line; YAML needs spaces", line)
        if "nesting" in problem:
            return self._error(TOO_DEEP, line)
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


def line_of(node: Any) -> int:
    return int(node.start_mark.line + 1)


def _touch(left: Any, right: Any) -> bool:
    """Tell whether a comma alone, with no blank, lies between two values."""
    return (left.end_mark.line, left.end_mark.column + 1) == (right.start_mark.line, right.start_mark.column)


def _comma_splits_number(left: Any, right: Any) -> bool:
    is_unspaced = is_unquoted(left) and is_unquoted(right) and _touch(left, right)
    return bool(is_unspaced and left.value[-1:].isdigit() and right.value[:1].isdigit())


def _joined(left: Any, right: Any) -> yaml.ScalarNode:
    return yaml.ScalarNode(left.tag, f"{left.value[:1000]},{right.value}", left.start_mark, right.end_mark)


def _mend_list(children: list[Any]) -> list[Any]:
    """`[0,5 kV, 10 kV]` and `[V, I, -0,36]` hold decimal commas; `[101,102]` holds two numbers."""
    spaced = not all(_touch(left, right) for left, right in pairwise(children))
    mended: list[Any] = []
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
