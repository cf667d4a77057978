"""For each family of models, a pyvisa-sim YAML file and the behaviour that the file cannot express."""

import importlib
import pkgutil
from functools import cache

from calbench_sim.instrument import SimInstrument


@cache
def known_models() -> dict[str, type[SimInstrument]]:
    """Each module here offers its class as `BEHAVIOUR`."""
    modules = (importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__))
    return {name: module.BEHAVIOUR for module in modules for name in module.BEHAVIOUR.models}
