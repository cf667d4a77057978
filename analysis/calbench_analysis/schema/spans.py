"""A key that holds one value, or two as `[from, to]`."""

from typing import Any

from pydantic import AfterValidator, BeforeValidator


def _span(given: Any) -> Any:
    if isinstance(given, list | tuple) and len(given) != 2:
        raise ValueError("expected one value, or two as [from, to]")
    return given if isinstance(given, list | tuple) else (given, given)


def _in_order(span: tuple[Any, Any]) -> tuple[Any, Any]:
    if span[0] > span[1]:
        raise ValueError("the first of the two must not exceed the second")
    return span


IS_SPAN = BeforeValidator(_span)
IS_IN_ORDER = AfterValidator(_in_order)
