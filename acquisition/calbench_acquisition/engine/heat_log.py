"""When each source was last hot, kept from run to run: a queue starts its next job at once."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from calbench_acquisition.procedure.duty_cycle import HOUR_S, HotSpell

_FORMAT = 1


class HeatLog:
    """With no `path` it keeps nothing. A run is known by the time at which it was created."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path

    def of_others(self, run_s: float, now_s: float) -> list[HotSpell]:
        """But for any that lie ahead, as they do once the clock has been put back."""
        return [spell for run, spell in self._read() if run != round(run_s) and spell.to_s <= now_s]

    def keep(self, run_s: float, spells: Iterable[HotSpell], now_s: float) -> None:
        """In place of what this run has entered before."""
        if self._path is None:
            return
        entries = [*(x for x in self._read() if x[0] != round(run_s)), *((round(run_s), x) for x in spells)]
        rows = [
            [run, *spell[:-1], spell.on_s_per_hour if spell.on_s_per_hour < math.inf else None]
            for run, spell in entries
            if spell.to_s > now_s - 2 * HOUR_S
        ]
        # The run's own count is in its records, so it goes on whatever becomes of this file.
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_text(json.dumps({"format": _FORMAT, "spells": rows}), encoding="utf-8")

    def _read(self) -> list[tuple[int, HotSpell]]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            if (
                self._path
                and (stored := json.loads(self._path.read_text(encoding="utf-8")))["format"] == _FORMAT
            ):
                return [
                    (
                        run,
                        HotSpell(
                            source, float(from_s), float(to_s), float(math.inf if on_s is None else on_s)
                        ),
                    )
                    for run, source, from_s, to_s, on_s in stored["spells"]
                ]
        return []


def lasting_heat_log() -> HeatLog:
    """This user's log, for real sources."""
    return HeatLog(user_state_path("calbench", appauthor=False) / "heat.json")
