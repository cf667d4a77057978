"""When a meter's autocal is due. The meter keeps the temperature of its last one, but not the time."""

import json
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.files.whole_files import read_whole, write_whole
from calbench_drivers.roles import SelfCalibrating

VALID_FOR_S = 24 * 3600.0
VALID_WITHIN_K = 1.0
AUTOCAL_S = 140.0
REST_S = 15 * 60.0


class AutocalLog:
    """The time of each meter's last autocal, kept in `path` from run to run.

    A meter that is not in it counts as calibrated at `unknown_utc_s`: by default, long ago.
    """

    def __init__(self, path: Path | None = None, unknown_utc_s: float = 0.0) -> None:
        self._path = path
        self._unknown_utc_s = unknown_utc_s
        self._times: dict[str, float] = {}
        # A log that cannot be read only costs an autocal.
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = json.loads(read_whole(path)) if path else {}
            self._times = (
                {meter: float(x) for meter, x in stored["meters"].items()} if stored["format"] == 1 else {}
            )

    def last_utc_s(self, meter: str) -> float:
        return self._times.get(meter, self._unknown_utc_s)

    def rest_left_s(self, meter: str, utc_s: float) -> float:
        """How much of its rest after the last autocal is still to come."""
        since_s = utc_s - self._times.get(meter, 0.0)
        return REST_S - since_s if 0 <= since_s < REST_S else 0.0

    def done(self, meter: str, utc_s: float) -> None:
        self._times = AutocalLog(self._path)._times | self._times | {meter: utc_s}
        if self._path:
            with suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(self._path, json.dumps({"format": 1, "meters": self._times}))


def lasting_autocal_log() -> AutocalLog:
    """This user's log, for real meters."""
    return AutocalLog(user_state_path("calbench", appauthor=False) / "autocal.json")


def autocalibrate_if_due(session: LiveSession, meters: dict[str, SelfCalibrating], log: AutocalLog) -> None:
    """`meters` is by role. Call it between points."""
    utc_s = session.timer.clock.utc_s
    for role, meter in meters.items():
        location = session.bench.instruments[role].location
        change_k = meter.read_temperature_c() - meter.read_autocal_temperature_c()
        if abs(change_k) < VALID_WITHIN_K and 0 <= utc_s() - log.last_utc_s(location) < VALID_FOR_S:
            continue
        session.disconnect()
        session.step(f"autocal of the {role}")
        session.note(f"autocal of the {role}: temperature change since the last", change_k, "K")
        meter.autocalibrate()
        log.done(location, utc_s())
    # By the log, so that a pause or a resume does not cut the rest short.
    locations = (session.bench.instruments[role].location for role in meters)
    session.rest(max((log.rest_left_s(x, utc_s()) for x in locations), default=0.0), "rest after autocal")
