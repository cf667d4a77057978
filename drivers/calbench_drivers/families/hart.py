"""What the Fluke (Hart) 1529 and 1620A share: they measure on their own schedule, and flag a new value."""

import math
import re
from typing import ClassVar

from calbench_drivers.errors import InvalidReadingError, OverloadError
from calbench_drivers.instrument import Instrument, Settings
from calbench_drivers.links.link import Link
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Output

#: A value as these readouts print it.
DECIMAL = r"[+-]?\d+\.\d+"
_NEW_WITHIN_S = 10.0
_POLL_S = 0.25
#: Outside this, a probe on this kind of bench is open or shorted.
_PLAUSIBLE_C = (-50.0, 200.0)


def plausible_c(name: str, celsius: float, reply: str) -> float:
    """`celsius` is NaN where the readout shows no number."""
    if celsius > _PLAUSIBLE_C[1]:
        cause = f"the probe is open or shorted, or above {_PLAUSIBLE_C[1]:g} °C ({reply.strip()})"
        raise OverloadError(name, cause)
    if not celsius >= _PLAUSIBLE_C[0]:
        raise InvalidReadingError(name, f"the probe is open or shorted ({reply.strip()})")
    return celsius


class FlaggingReadout(Instrument):
    channels: ClassVar[int]
    #: Asks for the latest value of channel `{}`.
    latest_query: ClassVar[str]
    #: The long reply after its flag and channel.
    long_reply: ClassVar[str]
    # Reading up to CR works whether or not the readout is set to add LF.
    framing = Framing(write_termination="\r", read_termination="\r")

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        if link.port.is_gpib:
            link.port.framing = Framing()

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if isinstance(request, Measurement) and (request.channel or 1) > cls.channels:
            return f"it has channels 1 to {cls.channels}"
        return None

    def start(self, measurement: Measurement) -> None:
        """No query triggers it. Asking only in `fetch` lets several channels be read together."""

    def latest(self, channel: int) -> re.Match[str]:
        reply = self.link.query(self.latest_query.format(channel))
        return self.link.match(rf"(?P<new>[01]),{channel},{self.long_reply}", reply)

    def next_new(self, channel: int) -> re.Match[str]:
        replies: list[re.Match[str]] = []

        def is_new() -> bool:
            replies.append(self.latest(channel))
            return replies[-1]["new"] == "1"

        if not self.link.timer.wait_for(is_new, _NEW_WITHIN_S, _POLL_S):
            cause = f"no new value on channel {channel} within {_NEW_WITHIN_S:g} s; is it measuring?"
            raise InvalidReadingError(self.link.name, cause)
        return replies[-1]

    def celsius(self, reply: re.Match[str]) -> float:
        """Return the temperature in °C, from a reply's groups `temperature` and `unit`."""
        unit = reply["unit"]
        if unit not in ("C", "F", "K"):
            raise self.error(f"shows {unit}, not a temperature; set the channel's conversion on its panel")
        shown = float(reply["temperature"]) if re.fullmatch(DECIMAL, reply["temperature"]) else math.nan
        celsius = {"C": shown, "F": (shown - 32) / 1.8, "K": shown - 273.15}[unit]
        return plausible_c(self.link.name, celsius, reply.string)
