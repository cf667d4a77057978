"""Which changes to a file ease what protects the bench, and their record in that file."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel

from calbench.console.forms.shapes import key_of_field, names_of, section_shape
from calbench_acquisition.files.documents import key_of, leaves
from calbench_analysis.quantities.prefixes import prefixed
from calbench_analysis.schema import Place

UNCOMPARED = "the file had errors, so its earlier limits could not be compared"
_MARK = "# Safety change, "
#: A standard's keys are checked only where a job names it, so they are known by their names.
_OF_A_STANDARD = ("rating", "ranges", "ratio")


class _Figure(NamedTuple):
    protects: str
    value: Any
    text: str

    def eases(self, before: "_Figure") -> bool:
        if self.protects == "any":
            return bool(self.value != before.value)
        return bool(self.value > before.value if self.protects == "most" else self.value < before.value)


def easings(old: BaseModel | None, new: BaseModel) -> list[str]:
    """A limit or rating that was not stated allowed nothing, so giving one counts; a new interlock not."""
    before, after = (dict(_figures(x, ())) for x in (old, new))
    found = []
    for place in before | after:
        was, now = before.get(place), after.get(place)
        if was and not now:
            found.append(f"{key_of(place)}: {was.text} is removed")
        elif now and not was and place[0] != "interlocks":
            found.append(f"{key_of(place)}: set to {now.text}")
        elif was and now and now.eases(was):
            verb = {"most": "raised", "least": "lowered"}.get(now.protects, "changed")
            found.append(f"{key_of(place)}: {verb} from {was.text} to {now.text}")
    return found


def with_record(text: str, changes: list[str], name: str, reason: str) -> str:
    """Append a record of the changes as comments, so that it is saved and copied with the file."""
    heading = f"{_MARK}{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, confirmed by {name}"
    lines = (f"{heading}: {change}{f' ({reason})' if reason.strip() else ''}" for change in changes)
    printable = ("".join(x if x.isprintable() else " " for x in line) for line in lines)
    return text + "".join(f"{line}\n" for line in printable)


def records_in(text: str) -> list[str]:
    return re.findall(f"(?m)^{_MARK}(.*)", text)


def _figures(node: Any, place: Place) -> Iterator[tuple[Place, _Figure]]:
    if isinstance(node, dict | list | tuple):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _figures(child, (*place, key))
    if not isinstance(node, BaseModel):
        return
    for name, field in type(node).model_fields.items():
        key, value, usual = (
            key_of_field(type(node), name),
            getattr(node, name, None),
            names_of(name, field)[0],
        )
        if key.hidden or value is None or value == ():
            continue
        if name == "keys":
            for inner, text in leaves(value, (*place, name)):
                if any(str(part).lower() in _OF_A_STANDARD for part in inner):
                    yield inner, _Figure("any", text, text)
        elif key.protects and isinstance(value, dict):
            for entry, x in value.items():
                yield (*place, usual, entry), _Figure(key.protects, x, _text(x, ""))
        elif key.protects:
            unit = next(x for x in section_shape(type(node))["fields"] if x["key"] == usual).get("unit", "")
            yield (*place, usual), _Figure(key.protects, value, _text(value, unit))
        else:
            yield from _figures(value, (*place, usual))


def _text(value: Any, unit: str) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(_text(x, unit) for x in value)}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return prefixed(value, unit) if unit.isalpha() else f"{value:.12g} {unit}".strip()
