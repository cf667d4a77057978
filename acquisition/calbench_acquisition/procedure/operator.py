"""The person at the bench: prompts, and readings that are typed in."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from calbench_acquisition.errors import StopError
from calbench_analysis.conformity.findings import Fault, fault_written
from calbench_analysis.jobs.readings import last_digit_written
from calbench_analysis.notices import Notice
from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import (
    Kind,
    QuantityError,
    converter,
    parse_quantity,
    split_quantity,
)
from calbench_drivers.errors import OverloadError
from calbench_drivers.roles import Measurement, Quantity, Reading

#: So many unusable answers in a row stop the run, since an output may be on all the while.
MOST_TRIES = 10
_WAIT_S = 0.1
_YES = ("", "y", "yes", "ok")
_POSSIBLE = {
    Quantity.POWER_FACTOR: (-1.1, 1.1),
    Quantity.HUMIDITY: (0, 100),
    Quantity.TIME: (0, 1e37),
    Quantity.PULSES: (0, 1e37),
    Quantity.METER_CONSTANT: (0, 1e37),
}
_LEAST_ALLOWED = {Quantity.ENERGY_ERROR: 1.0, Quantity.POWER_FACTOR: 0.05}


@dataclass(frozen=True)
class Prompt:
    """`wiring` and `confirm` take Enter or yes, `arm` ARM, `value` a number, `accept` Enter or a number."""

    kind: Literal["wiring", "confirm", "arm", "value", "accept"]
    text: str
    #: The same in plain data, for the console and the simulated operator.
    detail: dict[str, Any] = field(default_factory=dict)

    @property
    def is_reading(self) -> bool:
        return self.kind in ("value", "accept")


def is_yes(answer: str) -> bool:
    return answer.strip().lower() in _YES


def is_no(answer: str) -> bool:
    """Return whether the answer stops the run.

    Beside a reading or `b`, a single letter is first queried as a slip of the finger.
    """
    return answer.strip().lower() in ("n", "no", "stop", "q", "quit")


def is_back(answer: str) -> bool:
    """Return whether the answer takes the last typed reading back."""
    return answer.strip().lower() in ("b", "back")


class Operator(Protocol):
    def offer(self, prompt: Prompt) -> dict[str, Any] | None:
        """Get ready for the question, which displays take from the store. May add to its detail."""

    def poll(self) -> str | None:
        """The answer if there is one by now, waiting a tenth of a second at most."""


class Nobody:
    """An unattended run."""

    def offer(self, prompt: Prompt) -> None:
        raise StopError(Notice.of("operator.absent", question=prompt.text))

    def poll(self) -> str | None:
        return None


class RemoteOperator:
    """Answers come through the run's mailbox only."""

    def offer(self, prompt: Prompt) -> None:
        """The console finds the prompt in the store."""

    def poll(self) -> str | None:
        time.sleep(_WAIT_S)
        return None


@dataclass(frozen=True)
class Display:
    """How to ask for a reading whose value is well known beforehand."""

    question: str
    #: Of a bare number: the display's own, such as mV.
    unit: str
    #: A reading between these, in the quantity's unit, is taken without being shown back.
    low: float
    high: float


class OperatorMeter:
    """Any meter that a person reads. Each value is shown back, so that a slip can be typed over."""

    def __init__(self, role: str, ask: Callable[[Prompt], str], display: Display | None = None) -> None:
        self._role = role
        self._display = display
        self._ask = ask
        #: The place of the last digit that was last typed, where the value would not tell.
        self.step: float | None = None

    def configure(self, measurement: Measurement) -> None:
        """The operator chooses the range."""

    def arm(self, measurement: Measurement) -> None:
        """A person always looks afresh."""

    def start(self, measurement: Measurement) -> None:
        """The question comes in `fetch`, when the other meters are already running."""

    def fetch(self, measurement: Measurement) -> Reading:
        display, detail = self._display, self._detail(measurement)
        question = display.question if display else _question(self._role, measurement)
        typed, doubted = self._ask(Prompt("value", question, detail)), None
        for _ in range(MOST_TRIES):
            if self._is_overload(typed, measurement):
                text = "Take OL? The point then fails. Enter accepts, or type the right value"
                shown_back = {"typed": "OL", "problem": "OL fails the point"}
                answer = self._ask(Prompt("accept", text, detail | shown_back))
                if is_yes(answer) or self._is_overload(answer, measurement):
                    raise OverloadError(self._role, "shows an overload")
                typed = self._ask(Prompt("value", question, detail)) if is_back(answer) else answer
                continue
            try:
                value = _value(typed, measurement.quantity, detail["unit"])
            except QuantityError as error:
                problem = "There is no reading to go back to" if is_back(typed) else str(error)
                problem = problem if typed.strip() else "Nothing was typed"
                typed = self._ask(Prompt("value", f"{problem}. {question}", detail | {"problem": problem}))
                continue
            number, unit = split_quantity(typed)
            step = last_digit_written(number)
            self.step = converter(unit or detail["unit"], _kind(measurement.quantity))(step) if step else None
            if value == doubted or (display and display.low <= value <= display.high):
                return Reading(value, typed)
            shown = self.text_of(value, measurement)
            if doubt := _doubt(value, measurement, detail.get("expected_text")):
                doubted, problem = value, f"{shown} is {doubt}"
                text = f"{problem}. Type it again, or the right value"
                answer = self._ask(Prompt("value", text, detail | {"typed": shown, "problem": problem}))
            else:
                text = f"Take {shown}? Enter accepts, or type the right value"
                # Where most readings need no second look, what is typed ahead is meant for the next one.
                more = {"problem": f"{shown} is outside the limits"} if display else {}
                answer = self._ask(Prompt("accept", text, detail | {"typed": shown} | more))
                if is_yes(answer):
                    return Reading(value, typed)
            typed = self._ask(Prompt("value", question, detail)) if is_back(answer) else answer
        raise StopError(Notice.of("operator.no_reading", tries=MOST_TRIES, question=question))

    def _is_overload(self, typed: str, measurement: Measurement) -> bool:
        """Only the item's display can give that as a result."""
        is_shown = self._role == "item" and measurement.quantity is not Quantity.METER_CONSTANT
        return is_shown and fault_written(typed) is Fault.OVERLOAD

    def text_of(self, value: float, measurement: Measurement, digits: int = 10) -> str:
        """Format a value in the unit in which the operator types it."""
        quantity = measurement.quantity
        unit = self._display.unit if self._display else quantity.unit
        size = 1.0 if unit == quantity.unit else _value("1", quantity, unit)
        return f"{value / size:.{digits}g} {unit.replace('degC', '°C')}".strip()

    def _detail(self, measurement: Measurement) -> dict[str, Any]:
        detail: dict[str, Any] = {
            "role": self._role,
            "quantity": measurement.quantity,
            "unit": measurement.quantity.unit,
            "channel": measurement.channel,
        }
        if self._display:
            detail |= {"unit": self._display.unit, "range": measurement.range, "wires": measurement.wires}
        if measurement.expected is not None:
            detail["expected_text"] = self.text_of(measurement.expected, measurement, 6)
        return detail


def _question(role: str, measurement: Measurement) -> str:
    quantity = measurement.quantity
    parts = [
        f"Read the {role.replace('_', ' ')}",
        f", channel {measurement.channel}" if measurement.channel else "",
        f": {quantity.replace('_', ' ')}",
        f" in {quantity.unit.replace('degC', '°C')}" if quantity.unit else "",
        " (positive when the current lags)" if quantity is Quantity.PHASE else "",
    ]
    return "".join(parts)


def _kind(quantity: Quantity) -> Kind:
    return parsing.TEMPERATURE if quantity is Quantity.TEMPERATURE else Kind(str(quantity), quantity.unit)


def _value(typed: str, quantity: Quantity, bare_unit: str) -> float:
    kind = _kind(quantity)
    value = parse_quantity(typed if split_quantity(typed)[1] else f"{typed} {bare_unit}", kind)
    low, high = _POSSIBLE.get(quantity, (-1e37, 1e37))
    if not low < value < high:
        raise QuantityError(f"'{typed}' cannot be a reading of {quantity.replace('_', ' ')}")
    return value


def _doubt(value: float, measurement: Measurement, expected_text: str | None) -> str | None:
    quantity, expected = measurement.quantity, measurement.expected
    if expected is None:
        if quantity is Quantity.TEMPERATURE and not 0 <= value <= 100:
            return "unusual for a laboratory"
        return "beyond the range" if measurement.range and abs(value) > 1.2 * measurement.range else None
    if quantity is Quantity.PHASE:
        distance = math.remainder(value - expected, 360)
    else:  # a DC level is expected with either polarity
        distance = abs(value) - abs(expected) if quantity is Quantity.DC_VOLTAGE else value - expected
    allowed = max(0.1 * abs(expected), 0.02 * (measurement.range or 0), _LEAST_ALLOWED.get(quantity, 0.0))
    return (
        f"far from {expected_text}"
        if abs(distance) > (5 if quantity is Quantity.PHASE else allowed)
        else None
    )
