"""One module a method, named after it. Each joins the method's parts from the layers below as `METHOD`."""

import importlib
import pkgutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from calbench_acquisition.procedure.blocks import Sequencer
from calbench_analysis.methods import Analysis
from calbench_sim.world.rig import Rig


@dataclass(frozen=True)
class Method:
    analysis: Analysis
    blocks: Sequencer
    rig: type[Rig]


@cache
def method_names() -> tuple[str, ...]:
    return tuple(sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)))


def method_named(name: str) -> Method:
    """Raises `ValueError`, with a hint, for a name that no method has."""
    if name not in method_names():
        from calbench_analysis.spelling import suggestion

        hint = suggestion(name, method_names(), f"the methods are {', '.join(method_names())}")
        raise ValueError(f"unknown method '{name}'{hint}")
    method: Method = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return method


def example_folder(name: str) -> Path:
    """The method's commented job and bench: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return next(x for x in (package / "configs", package.parent / "configs") if x.is_dir()) / name
