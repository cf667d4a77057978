"""What Fluke's calibrators share: operate and standby, remote, settling, and dropping to standby unasked."""

from abc import ABC, abstractmethod
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Drive

OUT_OF_RANGE = '1306,"Invalid parameter value"'


class FlukeCalibrator(SimInstrument, ABC):
    syntax_error = '1301,"Unknown command"'
    #: From this voltage up it wants a new OPER.
    high_v: ClassVar[float]
    settling_s: ClassVar[float]

    @abstractmethod
    def can_put_out(self, drive: Drive) -> bool: ...

    @abstractmethod
    def own_status(self) -> dict[int, bool]:
        """The status bits that only this family has."""

    def drive(self) -> Drive:
        """What it puts out in operate."""
        return self.setting

    @property
    def is_high(self) -> bool:
        return abs(self.setting.voltage_v or 0) >= self.high_v

    def power_on(self) -> None:
        super().power_on()
        # As on GPIB, where being addressed is enough. Only LOCAL takes it out of remote.
        self._is_remote = True
        self._settled_at_s = 0.0
        self.do_reset()

    def receive(self, message: str) -> None:
        command = message.strip().upper()
        if self._is_remote or "?" in command or command == "REMOTE":
            super().receive(message)

    def trip(self) -> None:
        self.errors.append('1503,"Output overload"')
        self.do_standby()

    def do_remote(self) -> None:
        self._is_remote = True

    def do_local(self) -> None:
        self._is_remote = False

    def do_reset(self) -> None:
        super().do_reset()
        self.setting = Drive(0.0, None)
        self.do_standby()

    def do_set_voltage(self, volts: str, hertz: str) -> None:
        self.set(Drive(float(volts), None, float(hertz)))

    def do_set_current(self, amperes: str, hertz: str) -> None:
        self.set(Drive(None, float(amperes), float(hertz)))

    def do_operate(self) -> None:
        if self.role not in self.rig.drives:
            self._put_out()

    def do_update(self, *_fields: str) -> None:
        if self.role in self.rig.drives:
            self._put_out()

    def do_standby(self) -> None:
        if self.role in self.rig.drives:
            self.rig.drive(self.role, None)

    def do_status(self) -> str:
        bits = {
            1: self.role in self.rig.drives,
            2048: self._is_remote,
            4096: self.now_s >= self._settled_at_s,
        }
        return str(sum(bit for bit, is_set in (bits | self.own_status()).items() if is_set))

    def set(self, new: Drive) -> None:
        if not self.can_put_out(new):
            return self.errors.append(OUT_OF_RANGE)
        old, was_high, self.setting = self.setting, self.is_high, new
        if self.is_high and (not was_high or bool(new.frequency_hz) != bool(old.frequency_hz)):
            self.do_standby()
        return self.do_update()

    def _put_out(self) -> None:
        self._settled_at_s = self.now_s + self.settling_s
        self.rig.drive(self.role, self.drive())
