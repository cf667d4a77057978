"""How a resistor follows its temperature: R(t) = R₂₀ + α·(t − 20 °C) + β·(t − 20 °C)²."""

from typing import Annotated

from calbench_analysis.quantities.parsing import Kind, QuantityError
from calbench_analysis.schema import Key, RefusalError
from calbench_analysis.schema.limits import Amount, AnyAmount

REFERENCE_TEMPERATURE_C = 20.0

Alpha = Annotated[AnyAmount | None, Key("Temperature coefficient α", example="7 ppm/K", common=True)]
Beta = Annotated[AnyAmount | None, Key("Temperature coefficient β", example="-0.5 ppm/K**2")]


def in_ohms(alpha: Amount | None, beta: Amount | None, resistance_ohm: float) -> tuple[float, float]:
    """Return α in Ω/K and β in Ω/K², whichever way the file gives them."""

    def read(key: str, given: Amount | None, per: str) -> float:
        absolute, relative = (Kind("a temperature coefficient", f"{x}/{per}") for x in ("ohm", "1"))
        if given is None or given.is_of(absolute):
            return given.to(absolute) if given else 0.0
        try:
            return given.to(relative) * resistance_ohm
        except QuantityError as error:
            cause = f"{error} (absolute as in uohm/{per}, or relative as in ppm/{per})"
            raise RefusalError((key,), cause) from error

    return read("alpha", alpha, "K"), read("beta", beta, "K**2")


def rise_ohm(alpha: float, beta: float, temperature_c: float) -> float:
    """Return by how much the resistance is above that at 20 °C."""
    above_k = temperature_c - REFERENCE_TEMPERATURE_C
    return alpha * above_k + beta * above_k**2
