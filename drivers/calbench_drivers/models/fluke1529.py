"""Fluke (Hart) 1529 Chub-E4 thermometer readout, with four channels."""

from typing import ClassVar

from calbench_drivers.families.hart import FlaggingReadout
from calbench_drivers.instrument import Settings
from calbench_drivers.roles import Measurement, Output, Quantity, Reading


class Fluke1529(FlaggingReadout):
    models: ClassVar = {"fluke-1529": r"(HART|FLUKE),1529\b"}
    quantities = frozenset({Quantity.TEMPERATURE})
    channels = 4
    # Without the channel, the newest value of any channel comes back.
    latest_query = "FETC? {}"
    long_reply = r"(?P<temperature>[^,]*),(?P<unit>[^,]+)(,\d\d?){3},\d{4}(,\d\d?){2}"

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 1.0

    def initialise(self) -> None:
        # Power-up undoes this, so the form of every reading is its read-back and shows a restart.
        self.send("FORM:STAM ON")

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)

    def arm(self, measurement: Measurement) -> None:
        # An unread value counts as new however old it is, as on a channel that is no longer scanned.
        self.latest(measurement.channel or 1)

    def fetch(self, measurement: Measurement) -> Reading:
        reply = self.next_new(measurement.channel or 1)
        self.check_errors()
        return Reading(self.celsius(reply), reply.string)


DRIVER = Fluke1529
