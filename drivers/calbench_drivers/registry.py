"""Finds the driver for a model's name, among our own and those that other packages register."""

import difflib
import importlib
import inspect
import pkgutil
import re
from functools import cache
from importlib.metadata import entry_points

from calbench_drivers import models
from calbench_drivers.instrument import Instrument
from calbench_drivers.roles import Meter, Source, Switch

ENTRY_POINTS = "calbench.drivers"
#: Makers whose name has changed, so that one model carries any of them.
_RENAMED = (("hp", "hewlettpackard", "agilent", "keysight"), ("hart", "fluke"))


@cache
def known_drivers() -> dict[str, type[Instrument]]:
    """Our own. Each module in `models` offers its class as `DRIVER`."""
    modules = (
        importlib.import_module(f"{models.__name__}.{m.name}") for m in pkgutil.iter_modules(models.__path__)
    )
    return {name: module.DRIVER for module in modules for name in module.DRIVER.models}


def model_name(typed: str) -> str:
    """The registered name for `hp-3458a`, `Keysight 3458A` or `3458A`."""
    for name in known_drivers():
        if _squeezed(typed) in _spellings(name):
            return name
    # Looked at only now, so that a broken package cannot get in the way of a bench that does not use it.
    registered = entry_points(group=ENTRY_POINTS).names
    for name in sorted(registered):
        if _squeezed(typed) == _squeezed(name):
            return name
    names = sorted({*known_drivers(), *registered, "operator", "profile"})
    close = difflib.get_close_matches(typed.lower(), names, n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"known are {', '.join(names)}"
    raise ValueError(f"unknown model '{typed}'; {hint}")


@cache
def driver_named(name: str) -> type[Instrument]:
    """The driver for a result of `model_name`. Raises `ValueError` if a registered one is unusable."""
    if name in known_drivers():
        return known_drivers()[name]
    entry_point, *rivals = entry_points(group=ENTRY_POINTS, name=name)
    if rivals:
        raise ValueError(f"'{name}' is registered twice: {entry_point.value} and {rivals[0].value}")
    try:
        driver: type[Instrument] = entry_point.load()
    except Exception as error:
        raise ValueError(
            f"the driver {entry_point.value} cannot be loaded: {error!r}. If it was written for an earlier "
            "calbench, see the steps for drivers in CHANGELOG.md"
        ) from error
    if cause := _defect(driver, name):
        raise ValueError(f"the driver {entry_point.value} {cause}")
    return driver


def _defect(driver: object, name: str) -> str | None:
    if not (isinstance(driver, type) and issubclass(driver, Instrument)):
        return "is not a subclass of calbench.driver_api.Instrument"
    if inspect.isabstract(driver):
        return f"lacks {', '.join(sorted(driver.__abstractmethods__))}"
    if name not in getattr(driver, "models", ()):
        return f"does not have '{name}' in its models"
    # Half a source would pass for a meter, and never be switched off.
    if hasattr(driver, "apply") and not issubclass(driver, Source):
        return "lacks one of a source's methods: apply, confirm_on, begin_standby, standby"
    if driver.quantities and not issubclass(driver, Meter):
        return "lacks one of a meter's methods: configure, arm, start, fetch"
    if not (driver.quantities or issubclass(driver, Source | Switch)):
        return "is no source and no switch, and names no quantities"
    return None


def _spellings(name: str) -> set[str]:
    maker, _, number = name.partition("-")
    makers = next((names for names in _RENAMED if maker in names), (maker,))
    return {_squeezed(name), *(_squeezed(f"{each}{number or name}") for each in ("", *makers))}


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
