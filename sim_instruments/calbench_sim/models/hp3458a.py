"""HP 3458A: ranges, integration time, noise by NPLC, overload, and its one-item output buffer."""

import math
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Sense

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_NOISE_BY_RANGE = {0.1: 20, 1.0: 2, 100.0: 2}
_AUTOCAL_S = 140.0
_ABOVE_ROOM_K = 11.0


class Hp3458a(SimInstrument):
    family = "hp3458a"
    models: ClassVar = {"hp-3458a": "3458A"}
    reply_ending = "\r\n"
    syntax_error = '103,"SYNTAX"'
    data_ready_bit = 128

    _autocal_temperature_c = 23.0 + _ABOVE_ROOM_K

    def reply(self, text: str) -> None:
        self.outbox.clear()
        super().reply(text)

    def do_preset(self) -> None:
        self.settings.reset(keep=("end", "mains_hz"))
        self.settings["nplc"], self.settings["trigger"] = 1, "SYN"

    def do_error_bits(self) -> str:
        bits = 8 if self.errors else 0
        self.errors.clear()
        return str(bits)

    def do_arm_code(self) -> str:
        return {"AUTO": "1", "HOLD": "4"}[self.settings["arm"]]

    def do_trigger_code(self) -> str:
        return {"AUTO": "1", "HOLD": "4", "SYN": "5"}[self.settings["trigger"]]

    def do_end_code(self) -> str:
        return {"OFF": "0", "ON": "1", "ALWAYS": "2"}[self.settings["end"]]

    def do_autozero_code(self) -> str:
        return "1" if self.settings["autozero"] == "ON" else "0"

    def do_autorange_code(self) -> str:
        return "1" if self.settings["largest_input_v"] < 0 else "0"

    def do_function(self) -> str:
        return f"1,{_engineering(self._range_v())}"

    def do_round_nplc(self, _typed: str) -> None:
        nplc = self.settings["nplc"]
        self.settings["nplc"] = (
            nplc if nplc < 1 else math.ceil(nplc) if nplc <= 10 else math.ceil(nplc / 10) * 10
        )

    def do_nplc(self) -> str:
        return _engineering(self.settings["nplc"])

    def do_temperature(self) -> str:
        return f"{self._temperature_c():.1f}"

    def do_autocal_temperature(self) -> str:
        return _engineering(self._autocal_temperature_c)

    def do_autocal(self) -> None:
        if self.rig.drives:
            self.rig.abuses.append("autocal with a source live")
        self.work(_AUTOCAL_S)
        self._autocal_temperature_c = self._temperature_c()

    def do_read(self) -> str:
        self.settings["arm"] = "HOLD"
        nplc, range_v = max(self.settings["nplc"], 1e-3), self._range_v()
        conversions = 2 if self.settings["autozero"] == "ON" else 1
        at_s = self.work(conversions * nplc / self.settings["mains_hz"])
        # The data sheet's graph: 0.08 ppm of range at NPLC 1, falling to a floor of 0.01 ppm.
        noise_v = (
            range_v * _NOISE_BY_RANGE.get(range_v, 1) * max(0.01, 0.08 * nplc ** -(0.45 if nplc > 1 else 0.7))
        )
        volts = self.rig.indicate(Sense(self.role, "dc_voltage", at_s, range_v)) + self.noise.gauss(
            0, noise_v * 1e-6
        )
        if not abs(volts) <= min(1.2 * range_v, 1050):
            volts = math.copysign(1e38, volts)
        return f"{volts: .9E}"

    def _range_v(self) -> float:
        largest_v = self.settings["largest_input_v"]
        if largest_v < 0:
            largest_v = abs(self.rig.indicate(Sense(self.role, "dc_voltage", self.now_s, 1000.0)))
        return next((size for size in _RANGES_V if largest_v <= 1.2 * size), 1000.0)

    def _temperature_c(self) -> float:
        return self.rig.room(self.now_s)[0] + _ABOVE_ROOM_K


def _engineering(number: float) -> str:
    exponent = 3 * math.floor(math.log10(abs(number)) / 3) if number else 0
    return f"{number / 10**exponent: .8f}"[:11] + f"E{exponent:+03d}"


BEHAVIOUR = Hp3458a
