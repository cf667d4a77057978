"""The functions of a multimeter or a calibrator."""

import re
from enum import StrEnum

from calbench_analysis.quantities.parsing import CURRENT, FREQUENCY, RESISTANCE, VOLTAGE, Kind
from calbench_analysis.quantities.prefixes import prefixed

_SHORT = {
    "dcv": "dc_voltage",
    "acv": "ac_voltage",
    "dci": "dc_current",
    "aci": "ac_current",
    "ohms": "resistance",
    "freq": "frequency",
}


class Function(StrEnum):
    DC_VOLTAGE = "dc_voltage"
    AC_VOLTAGE = "ac_voltage"
    DC_CURRENT = "dc_current"
    AC_CURRENT = "ac_current"
    RESISTANCE = "resistance"
    FREQUENCY = "frequency"

    @classmethod
    def _missing_(cls, value: object) -> "Function | None":
        name = re.sub(r"[ -]+", "_", str(value).strip().lower())
        return next((function for function in cls if function == _SHORT.get(name, name)), None)

    @property
    def kind(self) -> Kind:
        kinds = {"voltage": VOLTAGE, "current": CURRENT, "resistance": RESISTANCE, "frequency": FREQUENCY}
        return kinds[self.rpartition("_")[2]]

    @property
    def symbol(self) -> str:
        return "Ω" if self is Function.RESISTANCE else self.kind.unit

    @property
    def is_ac(self) -> bool:
        return self.startswith("ac_")

    @property
    def is_signed(self) -> bool:
        return self.startswith("dc_")

    @property
    def label(self) -> str:
        """As within a sentence: `DC voltage`, `resistance`."""
        return f"{self[:2].upper()} {self[3:]}" if "_" in self else str(self)

    def text(self, amount: float, digits: int = 12) -> str:
        return prefixed(amount, self.symbol, digits)
