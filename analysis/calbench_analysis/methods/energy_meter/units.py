"""Errors in percent and meter constants, as energy laboratories write them."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from calbench_analysis.quantities.parsing import Kind, split_quantity
from calbench_analysis.schema import quantity

#: Unlike a plain ratio it needs its unit: a bare 0.02 is nearly always meant as 0.02 %.
ERROR = Kind("a relative error", "%")
CONSTANT = Kind("a meter constant", "imp/kWh")

_PULSE = r"(?:imp|impulses?|pulses?|p|i|1)"
_KWH = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}


def _pulses_per_kwh(text: Any) -> float:
    number, typed = split_quantity(str(text))
    unit = re.sub(r"[\s·*().]", "", typed).replace("kwh", "kWh").replace("KWh", "kWh")
    if match := re.fullmatch(rf"(?i:{_PULSE})?/([kM]?Wh)", unit):
        return float(number) / _KWH[match[1]]
    if number > 0 and (match := re.fullmatch(rf"([kM]?Wh)/(?i:{_PULSE})", unit)):
        return 1 / (float(number) * _KWH[match[1]])
    raise ValueError(f"'{text}' is not a meter constant such as 10000 imp/kWh or 0.1 Wh/imp")


Percent = Annotated[float, quantity(ERROR)]
MeterConstant = Annotated[float, Field(gt=0, lt=1e20), BeforeValidator(_pulses_per_kwh)]
