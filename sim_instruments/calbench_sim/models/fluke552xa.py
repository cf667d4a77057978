"""Fluke 5520A / 5522A: a voltage and a current together, their phase, and the two current posts."""

import math
from typing import ClassVar

from calbench_sim.families.fluke_calibrator import OUT_OF_RANGE, FlukeCalibrator
from calbench_sim.world.rig import Drive


class Fluke552xa(FlukeCalibrator):
    family = "fluke552xa"
    models: ClassVar = {"fluke-5522a": "5522A", "fluke-5520a": "5520A"}
    high_v = 33.0
    settling_s = 1.9

    def can_put_out(self, drive: Drive) -> bool:
        most_a = 20.5 if self.settings["post"] == "A20" else 2.99999
        return abs(drive.voltage_v or 0) <= 1020 and abs(drive.current_a or 0) <= most_a

    def own_status(self) -> dict[int, bool]:
        return {128: self.is_high}

    def drive(self) -> Drive:
        return self.setting._replace(phase_deg=-self.settings["lead_deg"])

    def do_set_power(self, volts: str, amperes: str, hertz: str) -> None:
        self.set(Drive(float(volts), float(amperes), float(hertz)))

    def do_set_power_factor(self, factor: str, sense: str) -> None:
        if not 0 <= float(factor) <= 1 or sense not in ("LEAD", "LAG"):
            return self.errors.append(OUT_OF_RANGE)
        self.settings["lead_deg"] = math.degrees(math.acos(float(factor))) * (1 if sense == "LEAD" else -1)
        return self.do_update()

    def do_power_factor(self) -> str:
        lead_deg = self.settings["lead_deg"]
        return f"{math.cos(math.radians(lead_deg)):.2E},{'LAG' if lead_deg < 0 else 'LEAD'}"

    def do_setting(self) -> str:
        volts, amperes, hertz, _ = self.setting
        levels = [f"{x:.7E},{unit}" for x, unit in ((volts, "V"), (amperes, "A")) if x is not None]
        return ",".join([*levels, "0E+00,0"][:2]) + f",{hertz:.2E}"


BEHAVIOUR = Fluke552xa
