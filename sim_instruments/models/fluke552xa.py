"""Fluke 5520A / 5522A: operate and standby, settling, and its habit of dropping to standby unasked."""

import math
from typing import ClassVar

from sim_instruments.instrument import SimInstrument
from sim_instruments.rig import Drive

_HIGH_V = 33.0
_SETTLING_S = 1.9
_OUT_OF_RANGE = '1306,"Invalid parameter value"'


class Fluke552xa(SimInstrument):
    family = "fluke552xa"
    models: ClassVar = {"fluke-5522a": "5522A", "fluke-5520a": "5520A"}
    syntax_error = '1301,"Unknown command"'

    def power_on(self) -> None:
        super().power_on()
        self._setting = Drive(0.0, None)
        self._settled_at_s = 0.0
        self.do_standby()

    def do_set_voltage(self, volts: str, hertz: str) -> None:
        self._set(Drive(float(volts), None, float(hertz)))

    def do_set_current(self, amperes: str, hertz: str) -> None:
        self._set(Drive(None, float(amperes), float(hertz)))

    def do_set_power(self, volts: str, amperes: str, hertz: str) -> None:
        self._set(Drive(float(volts), float(amperes), float(hertz)))

    def do_set_power_factor(self, factor: str, sense: str) -> None:
        if not 0 <= float(factor) <= 1 or sense not in ("LEAD", "LAG"):
            return self.errors.append(_OUT_OF_RANGE)
        self.settings["lead_deg"] = math.degrees(math.acos(float(factor))) * (1 if sense == "LEAD" else -1)
        return self.do_update()

    def do_power_factor(self) -> str:
        lead_deg = self.settings["lead_deg"]
        return f"{math.cos(math.radians(lead_deg)):.2E},{'LAG' if lead_deg < 0 else 'LEAD'}"

    def do_setting(self) -> str:
        volts, amperes, hertz, _ = self._setting
        levels = [f"{x:.7E},{unit}" for x, unit in ((volts, "V"), (amperes, "A")) if x is not None]
        return ",".join([*levels, "0E+00,0"][:2]) + f",{hertz:.2E}"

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
            128: abs(self._setting.voltage_v or 0) > _HIGH_V,
            2048: True,
            4096: self.now_s >= self._settled_at_s,
        }
        return str(sum(bit for bit, is_set in bits.items() if is_set))

    def _set(self, new: Drive) -> None:
        most_a = 20.5 if self.settings["post"] == "A20" else 2.99999
        if abs(new.voltage_v or 0) > 1020 or abs(new.current_a or 0) > most_a:
            return self.errors.append(_OUT_OF_RANGE)
        old, self._setting = self._setting, new
        high, was_high = abs(new.voltage_v or 0) >= _HIGH_V, abs(old.voltage_v or 0) >= _HIGH_V
        if high and (not was_high or bool(new.frequency_hz) != bool(old.frequency_hz)):
            self.do_standby()
        return self.do_update()

    def _put_out(self) -> None:
        self._settled_at_s = self.now_s + _SETTLING_S
        self.rig.drive(self.role, self._setting._replace(phase_deg=-self.settings["lead_deg"]))


BEHAVIOUR = Fluke552xa
