"""Elementary functions for models: each takes a float, an array or an uncertain number."""

from typing import Any


def _apply(name: str, x: Any) -> Any:
    if hasattr(x, "df"):
        import GTC

        return getattr(GTC, name)(x)
    import numpy

    return getattr(numpy, name)(x)


def cos(x: Any) -> Any:
    return _apply("cos", x)


def sin(x: Any) -> Any:
    return _apply("sin", x)
