"""The person at the bench: prompts, and readings that are typed in."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from acquisition.errors import StopError
from analysis import quantities
from analysis.quantities import Kind, QuantityError, parse_quantity, split_quantity
from drivers.roles import Measurement, Quantity, Reading

_WAIT_S = 0.1
_YES = ("", "y", "yes", "ok")


@dataclass(frozen=True)
class Prompt:
    """`wiring` and `confirm` take Enter or yes, `arm` ARM, `value` a number, `accept` Enter or a number."""

    kind: Literal["wiring", "confirm", "arm", "value", "accept"]
    text: str
    #: The same in plain data, for the console and the simulated operator.
    detail: dict[str, Any] = field(default_factory=dict)


def is_yes(answer: str) -> bool:
    return answer.strip().lower() in _YES


class Operator(Protocol):
    def offer(self, prompt: Prompt) -> dict[str, Any] | None:
        """Get ready for the question, which displays take from the store. May add to its detail."""

    def poll(self) -> str | None:
        """The answer if there is one by now, waiting a tenth of a second at most."""


class Nobody:
    """An unattended run."""

    def offer(self, prompt: Prompt) -> None:
        raise StopError(f"nobody is there to answer: {prompt.text}")

    def poll(self) -> str | None:
        return None


class RemoteOperator:
    """Answers come through the run's mailbox only."""

    def offer(self, prompt: Prompt) -> None:
        """The console finds the prompt in the store."""

    def poll(self) -> str | None:
        time.sleep(_WAIT_S)
        return None


class OperatorMeter:
    """Any meter that a person reads. Each value is shown back, so that a slip can be typed over."""

    def __init__(self, role: str, ask: Callable[[Prompt], str]) -> None:
        self._role = role
        self._ask = ask

    def configure(self, measurement: Measurement) -> None:
        """The operator chooses the range."""

    def arm(self, measurement: Measurement) -> None:
        """A person always looks afresh."""

    def start(self, measurement: Measurement) -> None:
        """The question comes in `fetch`, when the other meters are already running."""

    def fetch(self, measurement: Measurement) -> Reading:
        unit = measurement.quantity.unit
        detail = {
            "role": self._role,
            "quantity": measurement.quantity,
            "unit": unit,
            "channel": measurement.channel,
        }
        question = (
            f"Read the {self._role}: {measurement.quantity.replace('_', ' ')}{f' in {unit}' if unit else ''}"
        )
        typed = self._ask(Prompt("value", question, detail))
        while True:
            try:
                value = _value(typed, measurement.quantity)
            except QuantityError as error:
                typed = self._ask(Prompt("value", f"{error}. {question}", detail))
                continue
            shown = f"{value:.10g} {unit}".strip()
            if _is_plausible(value, measurement):
                answer = self._ask(
                    Prompt("accept", f"Take {shown}? Enter accepts, or type the right value", detail)
                )
                if is_yes(answer):
                    return Reading(value, typed)
            else:
                doubt = f"{shown} is far from {measurement.expected:.4g}. Type it again, or the right value"
                answer = self._ask(Prompt("value", doubt, detail))
                if answer.strip() == typed.strip():
                    return Reading(value, typed)
            typed = answer


def _value(typed: str, quantity: Quantity) -> float:
    kind = quantities.TEMPERATURE if quantity is Quantity.TEMPERATURE else Kind(str(quantity), quantity.unit)
    value = parse_quantity(typed if split_quantity(typed)[1] else f"{typed} {quantity.unit}", kind)
    if abs(value) >= 1e37 or (quantity is Quantity.POWER_FACTOR and abs(value) > 1.1):
        raise QuantityError(f"'{typed}' cannot be a reading of {quantity.replace('_', ' ')}")
    return value


def _is_plausible(value: float, measurement: Measurement) -> bool:
    if measurement.expected is None:
        return True
    if measurement.quantity is Quantity.PHASE:
        return abs(math.remainder(value - measurement.expected, 360)) <= 5
    least = {Quantity.ENERGY_ERROR: 1.0, Quantity.POWER_FACTOR: 0.05}.get(measurement.quantity, 0.0)
    allowed = max(0.1 * abs(measurement.expected), 0.02 * (measurement.range or 0), least)
    return abs(value - measurement.expected) <= allowed
