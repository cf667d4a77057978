"""The calibration methods. Each module here offers one as `METHOD`, and its name follows the module's."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.coverage import Coverage
from analysis.job import Job
from analysis.model import Model
from analysis.readings import Column, Row


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    #: A few sentences for the certificate.
    description: str
    job_type: type[Job]
    #: The readings table, after its `point` column.
    columns: tuple[Column, ...]
    coverage: Coverage
    #: (job, point, the point's rows) -> its models. Yields what the rows allow before it raises
    #: `TooFewReadingsError`, which is how a budget comes to be live.
    models: Callable[[Any, Any, Sequence[Row]], Iterator[Model]]


def method_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def method_named(name: str) -> Method:
    method: Method = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return method
