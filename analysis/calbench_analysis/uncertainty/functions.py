"""Elementary functions for models: each takes a float, an array or an uncertain number."""

from collections.abc import Mapping
from typing import Any

_GTC_NAMES = {"abs": "magnitude"}


def total(inputs: Mapping[str, Any]) -> Any:
    """The model that adds up all its inputs. Its sensitivities are known, so it never loads GTC."""
    return sum(inputs.values())


def is_uncertain(x: Any) -> bool:
    # Asked of the number itself, GTC would work out its degrees of freedom.
    return hasattr(type(x), "df")


def apply(name: str, *arguments: Any) -> Any:
    """The function that numpy and GTC both know by `name`."""
    if any(map(is_uncertain, arguments)):
        import GTC

        return getattr(GTC, _GTC_NAMES.get(name, name))(*arguments)
    import numpy

    return getattr(numpy, name)(*arguments)


def cos(x: Any) -> Any:
    return apply("cos", x)


def sin(x: Any) -> Any:
    return apply("sin", x)
