"""When each source was last hot, kept from run to run: a queue starts its next job at once."""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from calbench_acquisition.files.whole_files import read_whole, write_whole
from calbench_acquisition.procedure.duty_cycle import ANY_SOURCE, HOUR_S, HotPeriod

_FORMAT = 1
_NO_RUN = -1


class HeatLog:
    """The sources' heat, kept in `path` if there is one. A run is known by the time of its creation."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._unreadable_since_s = math.inf

    def of_others(self, run_s: float, now_s: float) -> list[HotPeriod]:
        """Return other runs' heating periods, ignoring any that a clock put back has left in the future."""
        return [period for run, period in self._read(now_s) if run != round(run_s) and period.to_s <= now_s]

    def keep(self, run_s: float, periods: Iterable[HotPeriod], now_s: float) -> None:
        """Enter this run's periods, in place of those that it has entered before."""
        if self._path is None:
            return
        entries = [x for x in self._read(now_s) if x[0] != round(run_s)]
        entries += ((round(run_s), x) for x in periods)
        rows = [
            [run, *period[:-1], period.on_s_per_hour if period.on_s_per_hour < math.inf else None]
            for run, period in entries
            if period.to_s > now_s - 2 * HOUR_S
        ]
        # The run's own count is in its records, so it goes on whatever becomes of this file.
        with suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(self._path, json.dumps({"format": _FORMAT, "spells": rows}))

    def _read(self, now_s: float) -> list[tuple[int, HotPeriod]]:
        if self._path is None:
            return []
        try:
            stored = json.loads(read_whole(self._path))
            if stored["format"] == _FORMAT:
                return [
                    (
                        run,
                        HotPeriod(source, float(from_s), float(to_s), math.inf if on is None else float(on)),
                    )
                    for run, source, from_s, to_s, on in stored["spells"]
                ]
        except FileNotFoundError:
            return []
        except (OSError, ValueError, KeyError, TypeError):
            pass
        # Any source may have used up its hour by the time that the file was last written.
        self._unreadable_since_s = to_s = min(self._unreadable_since_s, now_s)
        with suppress(OSError):
            to_s = min(to_s, self._path.stat().st_mtime)
        return [(_NO_RUN, HotPeriod(ANY_SOURCE, to_s, to_s, 0.0))]


def lasting_heat_log() -> HeatLog:
    """This user's log, for real sources."""
    return HeatLog(user_state_path("calbench", appauthor=False) / "heat.json")
