"""Fluke 5700A / 5720A / 5730A: one output at a time, and the fault that blocks OPER at high voltage."""

from typing import ClassVar

from calbench_sim.families.fluke_calibrator import OUT_OF_RANGE, FlukeCalibrator
from calbench_sim.world.rig import Drive


class Fluke57xxa(FlukeCalibrator):
    family = "fluke57xxa"
    models: ClassVar = {"fluke-5730a": "5730A", "fluke-5720a": "5720A", "fluke-5700a": "5700A"}
    high_v = 22.0
    settling_s = 3.9

    _last_fault = ("0", '"No Errors"')

    def can_put_out(self, drive: Drive) -> bool:
        return abs(drive.voltage_v or 0) <= 1100 and abs(drive.current_a or 0) <= 2.2

    def own_status(self) -> dict[int, bool]:
        return {2: self.settings["external_guard"] == "ON", 4: self.settings["external_sense"] == "ON"}

    def do_refuse(self, *_fields: str) -> None:
        self.errors.append(OUT_OF_RANGE)

    def do_operate(self) -> None:
        if not (self.is_high and self.errors):
            super().do_operate()

    def do_setting(self) -> str:
        volts, amperes, hertz, _ = self.setting
        return f"{amperes:.3E},A,{hertz:.2E}" if volts is None else f"{volts:.3E},V,{hertz:.2E}"

    def do_next_fault(self) -> str | None:
        if not self.errors:
            return None
        code, _, text = self.errors.popleft().partition(",")
        self._last_fault = (code, text)
        return code

    def do_explain(self, code: str) -> str:
        return self._last_fault[1] if code == self._last_fault[0] else '"Unknown fault"'


BEHAVIOUR = Fluke57xxa
