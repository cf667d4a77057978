"""Keysight 3446xA: settings for each function, and a terminal of its own for 10 A."""

from typing import ClassVar

from calbench_sim.families.scpi_multimeter import ScpiMultimeter, Subsystem

_AMPERES = (1e-4, 1e-3, 0.01, 0.1, 1, 3)
_CURRENTS = ("CURR:DC", "CURR:AC")
_BASIC = "keysight-34460a"


class Keysight3446xa(ScpiMultimeter):
    family = "keysight3446xa"
    models: ClassVar = {f"keysight-{x.lower()}": x for x in ("34461A", "34460A", "34465A", "34470A")}
    address = "TCPIP0::127.0.0.1::{n}::SOCKET"
    functions: ClassVar = ScpiMultimeter.functions | {
        "CURR:DC": Subsystem("dc_current", _AMPERES, (3, 10)),
        "CURR:AC": Subsystem("ac_current", _AMPERES, (3, 10)),
    }
    choices: ClassVar = {
        **ScpiMultimeter.choices,
        **dict.fromkeys(("VOLT:AC:BAND", "CURR:AC:BAND", "FREQ:RANG:LOW"), (20, 3, 200)),
        **{f"{x}:ZERO:AUTO": (1, 0) for x in ("VOLT:DC", "CURR:DC", "RES")},
        **{f"{x}:NULL:STAT": (0, 1) for x in (*functions, "FREQ")},
        **{f"{x}:TERM": (3, 10) for x in _CURRENTS},
        "VOLT:DC:IMP:AUTO": (0, 1),
    }
    filter_header, autozero_header, null_header = "{}:BAND", "{}:ZERO:AUTO", "{}:NULL:STAT"
    # As the Truevolt Operating and Service Guide lists it.
    top_ac_range_v = 1000.0

    def do_reset(self) -> None:
        super().do_reset()
        if self.model == _BASIC:
            for function in _CURRENTS:
                del self.values[f"{function}:TERM"]

    def do_configure(self, function: str, expected: str) -> None:
        # Whether CONF moves to the 10 A terminal is not confirmed, so here it does not.
        is_high = function in _CURRENTS and expected == "10" and self.model != _BASIC
        super().do_configure(function, "3" if is_high else expected)


BEHAVIOUR = Keysight3446xa
