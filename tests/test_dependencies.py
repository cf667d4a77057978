"""What the installed packages can tell of the lower bounds. `python bootstrap.py oldest` tries them all."""

from importlib.metadata import requires, version

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.oldest import lower_bounds


def test_no_lower_bound_is_below_what_another_dependency_needs_at_its_own():
    bounds = {canonicalize_name(name): Version(x) for name, x in lower_bounds().items()}
    conflicts = [
        f"{name} {bound} needs {need}"
        for name, bound in bounds.items()
        if Version(version(name)) == bound
        for need in map(Requirement, requires(name) or ())
        if not need.marker or need.marker.evaluate({"extra": ""})
        if (theirs := bounds.get(canonicalize_name(need.name))) and theirs not in need.specifier
    ]
    assert conflicts == []
