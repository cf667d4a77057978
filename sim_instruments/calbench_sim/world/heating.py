"""The heat in a 552xA's 20 A amplifier, by the duty cycle of its manual."""

from typing import NamedTuple

from calbench_sim.world.rig import Rig

_HOUR_S = 3600.0
#: The manual says only "long periods".
_LONG_S = 1800.0


class _Period(NamedTuple):
    from_s: float
    to_s: float
    amperes: float


class Heating:
    """Above 11 A, a current of I amperes may flow for 60 − T − I minutes in any hour."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._periods: list[_Period] = []
        self._amperes, self._since_s = 0.0, 0.0
        self._has_complained = False

    def flows(self, amperes: float) -> None:
        """Note the current from now on, and judge what has flowed until now."""
        now_s = self._rig.clock.monotonic_s()
        if self._amperes >= 5:
            self._periods = [x for x in self._periods if x.to_s > now_s - 2 * _HOUR_S]
            self._periods.append(_Period(self._since_s, now_s, self._amperes))
        if self._amperes > 11 and not self._has_complained and (abuse := self._abuse(now_s)):
            self._rig.abuses.append(f"duty cycle exceeded: {abuse}")
            self._has_complained = True
        self._amperes, self._since_s = abs(amperes), now_s

    def _abuse(self, now_s: float) -> str | None:
        allowed_s = 60 * (60 - self._rig.room(now_s)[0] - self._amperes)
        hot_s = _within_the_hour([x for x in self._periods if x.amperes > 11], now_s)
        if hot_s > allowed_s:
            return f"{hot_s / 60:.1f} min in an hour, of {allowed_s / 60:.1f} min at {self._amperes:g} A"
        warm = [x for x in self._periods if x.amperes <= 11]
        is_warm = warm and _within_the_hour(warm, warm[-1].to_s) > _LONG_S
        if is_warm and self._since_s - warm[-1].to_s < _HOUR_S - allowed_s:
            return f"{self._amperes:g} A too soon after a long time at 5 to 11 A"
        return None


def _within_the_hour(periods: list[_Period], end_s: float) -> float:
    return sum(max(0.0, x.to_s - max(x.from_s, end_s - _HOUR_S)) for x in periods)
