"""HP / Agilent 34401A multimeter, on GPIB or RS-232."""

from typing import ClassVar

from calbench_drivers.families.multimeter import ALTERNATING, MeterFunction, decades
from calbench_drivers.families.scpi_multimeter import ScpiMultimeter, Setting, filter_hz
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Quantity

_AC_VOLTS, _AC_BAND_HZ = decades(0.1, 100) | {750.0: 750.0}, (3, 300e3)
#: The serial port's device clear.
_CONTROL_C = "\x03"


class Keysight34401a(ScpiMultimeter):
    models: ClassVar = {"keysight-34401a": ",34401A,"}
    framing = Framing(data_bits=7, parity="even", stop_bits=2, flow_control="dtr_dsr")
    functions: ClassVar = {
        Quantity.DC_VOLTAGE: MeterFunction("VOLT:DC", decades(0.1, 100) | {1000.0: 1000.0}),
        Quantity.AC_VOLTAGE: MeterFunction("VOLT:AC", _AC_VOLTS, _AC_BAND_HZ),
        Quantity.DC_CURRENT: MeterFunction("CURR:DC", decades(0.01, 1) | {3.0: 3.0}),
        Quantity.AC_CURRENT: MeterFunction("CURR:AC", {1.0: 1.2, 3.0: 3.0}, (3, 5e3)),
        Quantity.RESISTANCE: MeterFunction("FRES", decades(100, 1e8)),
        Quantity.FREQUENCY: MeterFunction("FREQ", _AC_VOLTS, _AC_BAND_HZ),
    }

    def preamble(self) -> tuple[str, ...]:
        # In local it takes no reading on RS-232, and on GPIB the command is an error.
        return () if self.link.port.is_gpib else (_CONTROL_C, "SYST:REM")

    def own_settings(self, measurement: Measurement) -> list[Setting]:
        settings: list[Setting] = [("CALC:STAT", "OFF")]
        if measurement.quantity in ALTERNATING:
            return [*settings, ("DET:BAND", filter_hz(self.settings, measurement))]
        if measurement.quantity is Quantity.DC_VOLTAGE:
            settings.append(("INP:IMP:AUTO", "ON"))
        return [*settings, ("ZERO:AUTO", "ON")]

    def close(self) -> None:
        if not self.link.port.is_gpib:
            self.say_last("SYST:LOC")
        super().close()


DRIVER = Keysight34401a
