"""HP / Agilent 34401A: its ranges, and what it asks of a serial line."""

from typing import ClassVar

from calbench_sim.families.scpi_multimeter import ScpiMultimeter, Subsystem

_DEVICE_CLEAR = "\x03"


class Keysight34401a(ScpiMultimeter):
    family = "keysight34401a"
    models: ClassVar = {"keysight-34401a": "34401A"}
    functions: ClassVar = ScpiMultimeter.functions | {
        "CURR:DC": Subsystem("dc_current", (0.01, 0.1, 1, 3), (3,)),
        "CURR:AC": Subsystem("ac_current", (1, 3), (3,)),
    }
    choices: ClassVar = ScpiMultimeter.choices | {
        "DET:BAND": (20, 3, 200),
        "ZERO:AUTO": (1, 0),
        "INP:IMP:AUTO": (0, 1),
        "CALC:STAT": (0, 1),
    }
    filter_header, autozero_header, null_header = "DET:BAND", "ZERO:AUTO", "CALC:STAT"
    #: Which interface its menu has chosen. None suits a served bench, whose link can be either.
    is_serial: bool | None = None

    def power_on(self) -> None:
        super().power_on()
        self._is_remote = False

    def receive(self, message: str) -> None:
        if _DEVICE_CLEAR in message and self.is_serial is not False:
            self.device_clear()
            message = message.rpartition(_DEVICE_CLEAR)[2]
        super().receive(message)

    def reply(self, text: str) -> None:
        super().reply(text + ("\r" if self.is_serial else ""))

    def do_remote(self) -> None:
        self._go(remote=True)

    def do_local(self) -> None:
        self._go(remote=False)

    def do_read(self) -> str | None:
        if self.is_serial and not self._is_remote:
            self.errors.append('+550,"Command not allowed in local"')
            return self.keep_silent()
        return super().do_read()

    def _go(self, *, remote: bool) -> None:
        if self.is_serial is False:
            self.errors.append('+514,"Command allowed only with RS-232"')
        self._is_remote = remote


BEHAVIOUR = Keysight34401a
