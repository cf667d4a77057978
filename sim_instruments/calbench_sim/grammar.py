"""A model's YAML file, run by pyvisa-sim's own device. It decides what is legal and holds the settings.

All use of pyvisa-sim's private names is in this module.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pyvisa_sim import parser
from pyvisa_sim.component import NoResponse

MODELS_FOLDER = Path(__file__).parent / "models"


class Accepted(NamedTuple):
    """A legal command: the YAML's extra key `action`, the command's fields, and the canned reply."""

    action: str | None
    fields: tuple[str, ...]
    reply: str | None


@cache
def _definition(family: str) -> dict[str, Any]:
    (definition,) = parser.parse_file(MODELS_FOLDER / f"{family}.yaml")["devices"].values()
    return dict(definition)


@cache
def _actions(family: str) -> list[tuple[re.Pattern[str], str | None]]:
    definition = _definition(family)
    properties = definition.get("properties", {}).values()
    entries = [
        *definition.get("dialogues", ()),
        *(p[k] for k in ("getter", "setter") for p in properties if k in p),
    ]
    return [(re.compile(re.escape(e["q"]).replace(r"\{\}", "(.*?)")), e.get("action")) for e in entries]


class Grammar:
    def __init__(self, family: str) -> None:
        self._family = family
        self._definition = _definition(family)
        self.device: Any = parser.get_device(family, self._definition, None, {})
        self._known: dict[str, tuple[str | None, tuple[str, ...]]] = {}

    def accept(self, command: str) -> Accepted | None:
        """Match a command, or return None if the grammar's file does not allow it."""
        reply = self.device._match(command.encode())
        if reply is None:
            return None
        if command not in self._known:
            matches = ((pattern.fullmatch(command), action) for pattern, action in _actions(self._family))
            self._known[command] = next(((action, m.groups()) for m, action in matches if m), (None, ()))
        return Accepted(*self._known[command], None if reply is NoResponse else reply.decode())

    def __getitem__(self, name: str) -> Any:
        return self.device._properties[name].get_value()

    def __setitem__(self, name: str, value: object) -> None:
        self.device._properties[name].set_value(str(value))

    def reset(self, *, keep: tuple[str, ...] = ()) -> None:
        for name, declared in self._definition.get("properties", {}).items():
            if name not in keep:
                self[name] = declared.get("default", "")
