"""Fluke (Hart) 1502A and 1504 thermometer readouts."""

import math
from typing import ClassVar

from calbench_drivers.families.hart import plausible_c
from calbench_drivers.instrument import Instrument, Settings
from calbench_drivers.links.link import Link
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

#: It measures about once a second on its own schedule, and cannot say whether a value is new.
_FRESH_AFTER_S = 2.0


class Fluke150x(Instrument):
    models: ClassVar = {"fluke-1502a": ",1502A,", "fluke-1504": ",1504,"}
    quantities = frozenset({Quantity.TEMPERATURE})
    framing = Framing(write_termination="\r", baud_rate=2400, flow_control="rts_cts")
    error_query = None
    harmless_queries = r"T|FETC\?|\*VER"

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._last_read_s = -math.inf

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        return (
            "it has one channel" if isinstance(request, Measurement) and (request.channel or 1) > 1 else None
        )

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 0.1

    @classmethod
    def period_s(cls, settings: Settings, measurement: Measurement) -> float:
        return _FRESH_AFTER_S

    def preamble(self) -> tuple[str, ...]:
        # Unprompted readings and echoes would be taken for replies.
        return ("SA=0", "DU=H", "LF=ON")

    def identify(self) -> None:
        super().identify()
        # Echoes that were sent while the line feed was still off arrive on the identity's line.
        self.identity = str(self.identity).rpartition("\r")[2]

    def initialise(self) -> None:
        # There is no error queue. The form of a reading is the read-back: no echo, no stamp, Celsius.
        self.send("ST=OF", "FI=0", "U=C")
        self._parse(self.link.query("T"))
        # That value had still passed through the filter.
        self._last_read_s = self.link.timer.now_s()

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)

    def arm(self, measurement: Measurement) -> None:
        self.link.timer.sleep(max(0.0, self._last_read_s + _FRESH_AFTER_S - self.link.timer.now_s()))

    def start(self, measurement: Measurement) -> None:
        self.link.ask("T")
        self._last_read_s = self.link.timer.now_s()

    def fetch(self, measurement: Measurement) -> Reading:
        raw = self.link.answer()
        number = self._parse(raw)
        return Reading(
            plausible_c(self.link.name, float(number) if number.strip(".") else math.nan, raw), raw
        )

    def _parse(self, reply: str) -> str:
        number, unit = self.link.match(r"t:\s*(-?\d+\.\d+|\.+) ([CFKO])", reply).groups()
        if unit != "C":
            raise self.error(f"shows unit {unit}; set it to °C on its panel")
        return number


DRIVER = Fluke150x
