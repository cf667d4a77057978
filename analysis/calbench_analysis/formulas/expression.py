"""A laboratory's own model, typed as a formula. It is parsed here and never reaches Python's compiler."""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from calbench_analysis.quantities.parsing import plain_text
from calbench_analysis.spelling import suggestion
from calbench_analysis.uncertainty.functions import apply

MOST_CHARACTERS = 10_000
MOST_STEPS = 2000
DEEPEST = 50

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME.pattern}|\*\*|\S")
_SPELLINGS = {"**": "^", "·": "*", "⋅": "*", "×": "*", "÷": "/", "ln": "log", "arctan": "atan"}
_SPELLINGS |= {"arcsin": "asin", "arccos": "acos", "arctan2": "atan2"}
_CONSTANTS = {"pi": math.pi, "π": math.pi}

#: By name: how many arguments, and the function.
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{
        name: (1, partial(apply, name))
        for name in ("sqrt", "exp", "log", "log10", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{name: (1, partial(apply, name)) for name in ("asin", "acos", "atan")},
    "atan2": (2, partial(apply, "atan2")),
    "hypot": (2, lambda x, y: apply("sqrt", x * x + y * y)),
}
_OPERATIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **_FUNCTIONS,
    "+": (2, operator.add),
    "-": (2, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "^": (2, operator.pow),
    "negate": (1, operator.neg),
}


class ExpressionError(ValueError):
    """A formula that cannot be read, or whose units do not fit together."""


class Operation(NamedTuple):
    """An operation on the latest `arity` values; or with none, an input or a number."""

    symbol: str
    arity: int
    #: Where this step's part of the formula lies in the text.
    start: int
    end: int
    number: float | None = None

    def operate(self, arguments: list[Any]) -> Any:
        return _OPERATIONS[self.symbol][1](*arguments)


@dataclass(frozen=True)
class Expression:
    text: str
    #: In postfix order, so that no formula is too long for a loop to work through.
    steps: tuple[Operation, ...]

    @property
    def names(self) -> set[str]:
        return {step.symbol for step in self.steps if not step.arity and step.number is None}

    def fold(self, visit: Callable[[Operation, list[Any]], Any]) -> Any:
        """`visit` gets each step, with what it returned for that step's arguments."""
        stack: list[Any] = []
        for step in self.steps:
            first = len(stack) - step.arity
            stack[first:] = [visit(step, stack[first:])]
        return stack[0]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        def visit(step: Operation, arguments: list[Any]) -> Any:
            if step.arity:
                return step.operate(arguments)
            return values[step.symbol] if step.number is None else step.number

        return self.fold(visit)


def parse_expression(text: str, inputs: Collection[str]) -> Expression:
    if len(text) > MOST_CHARACTERS:
        raise ExpressionError(f"longer than {MOST_CHARACTERS} characters")
    return _Parser(plain_text(text), inputs).parse()


class _Parser:
    """Recursive descent. Each rule appends its steps and returns where its text starts."""

    def __init__(self, text: str, inputs: Collection[str]) -> None:
        self._text, self._inputs = text, inputs
        self._tokens = list(_TOKEN.finditer(text))
        self._taken = 0
        self._steps: list[Operation] = []

    def parse(self) -> Expression:
        self._sum(0)
        if self._next():
            raise self._unexpected("an operator such as * or +")
        return Expression(self._text, tuple(self._steps))

    def _sum(self, depth: int) -> int:
        start = self._product(depth)
        while symbol := self._accept("+", "-"):
            self._product(depth)
            self._emit(symbol, 2, start)
        return start

    def _product(self, depth: int) -> int:
        start = self._signed(depth)
        while symbol := self._accept("*", "/"):
            self._signed(depth)
            self._emit(symbol, 2, start)
        return start

    def _signed(self, depth: int) -> int:
        """Parse a term with its signs and powers. As in mathematics, −x^2 is −(x^2) and a^b^c is a^(b^c)."""
        if depth > DEEPEST:
            raise ExpressionError(f"nested more than {DEEPEST} deep")
        start = self._place()
        if sign := self._accept("+", "-"):
            self._signed(depth + 1)
            if sign == "-":
                self._emit("negate", 1, start)
            return start
        self._operand(depth)
        if self._accept("^"):
            self._signed(depth + 1)
            self._emit("^", 2, start)
        return start

    def _operand(self, depth: int) -> None:
        start, token = self._place(), self._next()
        if self._accept("("):
            self._sum(depth + 1)
            self._require(")")
        elif re.match(r"\.?[0-9]", token):
            self._taken += 1
            self._emit(token, 0, start, float(token))
        elif NAME.fullmatch(token):
            self._taken += 1
            if self._accept("("):
                self._call(token, start, depth)
            elif token in self._inputs or token in _CONSTANTS:
                self._emit(token, 0, start, None if token in self._inputs else _CONSTANTS[token])
            else:
                raise ExpressionError(f"'{token}' is not among the inputs{suggestion(token, self._inputs)}")
        else:
            raise self._unexpected("a number, a name or '('")

    def _call(self, typed: str, start: int, depth: int) -> None:
        name = _SPELLINGS.get(typed, typed)
        if name not in _FUNCTIONS:
            hint = f"write {typed}*(…)" if typed in self._inputs else f"there are {', '.join(_FUNCTIONS)}"
            raise ExpressionError(f"'{typed}' is not a function; {hint}")
        arity = _FUNCTIONS[name][0]
        for closing in [*[","] * (arity - 1), ")"]:
            self._sum(depth + 1)
            self._require(closing)
        self._emit(name, arity, start)

    def _emit(self, symbol: str, arity: int, start: int, number: float | None = None) -> None:
        if len(self._steps) == MOST_STEPS:
            raise ExpressionError(f"more than {MOST_STEPS} numbers, names and operations")
        step = Operation(symbol, arity, start, self._tokens[self._taken - 1].end(), number)
        if arity and all(argument.number is not None for argument in self._steps[-arity:]):
            step = step._replace(arity=0, number=_folded(step, self._steps[-arity:]))
            del self._steps[-arity:]
        if step.number is not None and not math.isfinite(step.number):
            raise ExpressionError(f"'{self._text[start : step.end][:60]}' is not a finite number")
        self._steps.append(step)

    def _next(self) -> str:
        return self._tokens[self._taken][0] if self._taken < len(self._tokens) else ""

    def _place(self) -> int:
        return self._tokens[self._taken].start() if self._next() else len(self._text)

    def _accept(self, *symbols: str) -> str | None:
        symbol = _SPELLINGS.get(self._next(), self._next())
        if symbol not in symbols:
            return None
        self._taken += 1
        return symbol

    def _require(self, symbol: str) -> None:
        if not self._accept(symbol):
            raise self._unexpected(f"'{symbol}'")

    def _unexpected(self, wanted: str) -> ExpressionError:
        found = f"'{self._next()[:40]}' at character {self._place() + 1}" if self._next() else "the end"
        hint = " (the decimal sign in a formula is a point)" if self._next() == "," else ""
        return ExpressionError(f"expected {wanted}, but found {found}{hint}")


def _folded(step: Operation, arguments: list[Operation]) -> float:
    """Numbers alone are worked out at once, so that an exponent such as 1/2 is known to the unit check."""
    import numpy

    with numpy.errstate(all="ignore"):
        return float(step.operate([numpy.float64(argument.number) for argument in arguments]))
