"""What the set-up of a bench means for the specifications and the certificate of an n-point job."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import starmap

from calbench_analysis.jobs.set_up import SetUp, option_name
from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.schema import RefusalError
from calbench_analysis.standards.specification import Specification


def _given(set_up: SetUp, point: str, party: str) -> Mapping[str, str]:
    return set_up.get(point, {}).get("options", {}).get(party, {})


def options_at(set_up: SetUp, point: NPoint, party: str, spec: Specification | None) -> tuple[str, ...]:
    """Return those of the specification's options that the bench brings in for `item` or `reference`."""
    names = starmap(option_name, _given(set_up, point.name, party).items())
    return tuple(x for x in names if spec and x in spec.options)


def require_tables(set_up: SetUp, party: str, spec: Specification, points: Iterable[str]) -> None:
    """Refuse an option that the specification lacks, at these points that rest on it."""
    for point in points:
        for key, value in _given(set_up, point, party).items():
            if (name := option_name(key, value)) not in spec.options:
                cause = (
                    f"the bench gives the {spec.model} `{key}: {value}`, for which its specification has no "
                    f"limit at {point}; take that out, or add the option {name} to your own specification"
                )
                raise RefusalError(("item" if party == "item" else "standards",), cause)


def options_stated(
    set_up: SetUp, points: Sequence[NPoint], party: str, spec: Specification | None
) -> Iterator[str]:
    for name, meaning in spec.options.items() if spec else ():
        if spec and (at := [x.name for x in points if name in options_at(set_up, x, party, spec)]):
            yield f"At {', '.join(at)}, the limits of the {spec.title} are those {meaning}."
