"""What a certificate says of its item beside the results, as the PDF, the XML and the workbook share it."""

from collections.abc import Iterator
from typing import NamedTuple

from calbench.reports.certificate import Certificate
from calbench.views.item import SetUpView, set_ups_of, states_of


class ItemFacts(NamedTuple):
    """Each is named as its label is in the wording, and is empty where it does not apply."""

    as_received: str
    as_returned: str
    procedure_name: str
    next_due: str


def item_facts(certificate: Certificate) -> ItemFacts:
    words, procedure, due = (
        certificate.wording,
        certificate.job.procedure,
        certificate.job.certificate.next_due,
    )
    named = (
        (procedure.name, procedure.revision and f"{words.revision} {procedure.revision}") if procedure else ()
    )
    return ItemFacts(
        *states_of(certificate.calibration),
        ", ".join(filter(None, named)),
        f"{due}, {words.as_agreed}" if due else "",
    )


class SetUp(NamedTuple):
    #: Labels and texts that hold for every point.
    facts: list[tuple[str, str]]
    #: By function, where the results are listed so.
    functions: list[SetUpView]


def set_up_of(certificate: Certificate) -> SetUp:
    calibration, words, item = certificate.calibration, certificate.wording, certificate.job.item
    views = set_ups_of(calibration)
    facts = [(words.settings, item.settings), (words.terminals, item.terminals)]
    facts += [fact for x in views if not x.heading for fact in _labelled(certificate, x)]
    warm_up = calibration.job.warm_up(is_measured=bool(calibration.history.instruments))
    facts.append((words.warm_up, warm_up.text if warm_up else None))
    functions = [x for x in views if x.heading]
    if len(alike := {x._replace(heading="") for x in functions}) == 1:
        # One line says as much as a table whose rows are all the same.
        facts, functions = [*facts, *_labelled(certificate, *alike)], []
    if found := calibration.as_found:
        same = {x._replace(readings="") for x in views}
        for other in (x for x in set_ups_of(found) if x._replace(readings="") not in same):
            if other.heading:
                functions.append(other._replace(heading=f"{words.as_found}: {other.heading}"))
            else:
                facts += [
                    (f"{words.as_found}: {label}", text) for label, text in _labelled(certificate, other)
                ]
        earlier = ((words.settings, found.job.item.settings), (words.terminals, found.job.item.terminals))
        facts += [(f"{words.as_found}: {x[0]}", x[1]) for x in earlier if x not in facts]
    return SetUp([(label, text) for label, text in facts if text], functions)


def set_up_lines(certificate: Certificate) -> list[str]:
    """Return the same as sentences."""
    set_up = set_up_of(certificate)
    lines = [f"{label}: {text}" for label, text in set_up.facts]
    for view in set_up.functions:
        lines.append(". ".join([view.heading, *(": ".join(x) for x in _labelled(certificate, view))]))
    return [f"{line.removesuffix('.')}." for line in lines]


def _labelled(certificate: Certificate, view: SetUpView) -> Iterator[tuple[str, str]]:
    words = certificate.wording
    pairs = (
        (words.settings, view.settings),
        (words.terminals, view.terminals),
        (words.repeats, view.readings),
    )
    return (pair for pair in pairs if pair[1])
