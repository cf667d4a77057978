"""Fluke (Hart) 1620A DewK: the room's temperature and humidity."""

import re
from typing import ClassVar

from calbench_drivers.commissioning import SCPI_METER_QUERIES
from calbench_drivers.errors import InvalidReadingError
from calbench_drivers.families.hart import DECIMAL, FlaggingReadout
from calbench_drivers.instrument import Settings
from calbench_drivers.links.link import Link
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

_ERROR_QUEUED = 4
_ATTACHED = {1: 16, 2: 32}
#: One reply holds both quantities. For so long, it may serve the second as well.
_PAIRED_WITHIN_S = 2.0


class Fluke1620a(FlaggingReadout):
    models: ClassVar = {"fluke-1620a": r"(HART|FLUKE),1620A?,"}
    quantities = frozenset({Quantity.TEMPERATURE, Quantity.HUMIDITY})
    channels = len(_ATTACHED)
    latest_query = "MEAS? {}"
    harmless_queries = rf"MEAS(URE)?\?( \d)?|{SCPI_METER_QUERIES}"
    long_reply = r"(?P<temperature>[^,]*),(?P<unit>\w+),(?P<humidity>[^,]*),%,\d{4}(,\d\d?){5}"

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        #: By channel and quantity, a reading not yet handed on and when it arrived.
        self._unused: dict[tuple[int, Quantity], tuple[Reading, float]] = {}

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 0.1

    @classmethod
    def period_s(cls, settings: Settings, measurement: Measurement) -> float:
        return _PAIRED_WITHIN_S

    def drain_errors(self) -> list[str]:
        # The manual confirms the status bit but not SYST:ERR?, so that is asked only when there is an error.
        return super().drain_errors() if self._register("*STB?") & _ERROR_QUEUED else []

    def initialise(self) -> None:
        # The plain reply has no unit and no flag. The form of every reading is this setting's read-back.
        self.send("FORM:TDST:STAT 1")
        self._unused.clear()

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        self._require_sensor(measurement.channel or 1)

    def arm(self, measurement: Measurement) -> None:
        """A room changes slowly, so any value that has not been read before will do."""

    def fetch(self, measurement: Measurement) -> Reading:
        key = (measurement.channel or 1, measurement.quantity)
        if key not in self._unused or self.link.timer.now_s() - self._unused[key][1] > _PAIRED_WITHIN_S:
            self._read_pair(key[0])
        return self._unused.pop(key)[0]

    def _read_pair(self, channel: int) -> None:
        reply = self.next_new(channel)
        self._require_sensor(channel)
        self.check_errors()
        celsius, humidity = self.celsius(reply), reply["humidity"]
        if not (re.fullmatch(DECIMAL, humidity) and 0 < float(humidity) <= 100):
            raise InvalidReadingError(self.link.name, f"no valid humidity ({reply.string})")
        for quantity, value in ((Quantity.TEMPERATURE, celsius), (Quantity.HUMIDITY, float(humidity))):
            self._unused[channel, quantity] = (Reading(value, reply.string), self.link.timer.now_s())

    def _require_sensor(self, channel: int) -> None:
        # What a missing sensor reads is not known, and it might look like a room.
        if not self._register("STAT:MEAS:COND?") & _ATTACHED[channel]:
            raise InvalidReadingError(self.link.name, f"no sensor is attached to channel {channel}")

    def _register(self, query: str) -> int:
        return int(self.link.match(r"\+?\d+", self.link.query(query))[0])


DRIVER = Fluke1620a
