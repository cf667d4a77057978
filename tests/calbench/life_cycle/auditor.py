"""What must hold of a laboratory's certificates. It is judged from their XML, with none of calbench's code.

Every detail and reason that a user types is a word of its own, such as `w17`, so it can be followed.
"""

import re
from dataclasses import dataclass, field
from itertools import combinations

from lxml import etree

from tests.calbench.reports.documents import find

_DETAILS = (
    "//dcc:customer/dcc:location",
    "//dcc:calibrationLaboratory//dcc:further",
    "//dcc:coreData//dcc:identification[dcc:issuer='customer']/dcc:value",
)


class BreachError(AssertionError):
    def __init__(self, invariant, what):
        super().__init__(f"{invariant}: {what}")
        self.invariant = invariant


def require(is_so, invariant, what):
    if not is_so:
        raise BreachError(invariant, what)


def words(*texts):
    return {word for text in texts for word in re.findall(r"\bw\d+\b", text)}


class Paper:
    """What a certificate or a preview says."""

    def __init__(self, xml):
        self._root = etree.fromstring(xml)
        self.number = self._text("//dcc:coreData/dcc:uniqueIdentifier")
        self.replaces = self._text("//dcc:replacedUniqueIdentifier")
        self.date = self._text("//dcc:issueDate")
        self.hash = self._text("//*[@refType='calbench_runHash']/dcc:value")
        self.time = self._text("//*[@refType='calbench_signingTime']/dcc:value")
        self.details = [self._text(x) for x in _DETAILS]
        self.changes = self._statement("Changes from the replaced certificate")
        self.departures = self._statement("Departures from the method")
        self.is_draft = bool(self._statement("DRAFT"))
        self.is_adjusted = b"beforeAdjustment" in xml
        self.content = [self.details, self.departures, self._text("//dcc:items | //dcc:measurementResults")]

    def _text(self, path):
        return " ".join(
            word for node in find(self._root, path) for x in node.itertext() for word in x.split()
        )

    def _statement(self, name):
        return find(self._root, f"//dcc:statement[dcc:name/dcc:content='{name}']/dcc:declaration/*/text()")


@dataclass(eq=False)
class Signed:
    paper: Paper
    #: The user's idea of the run when it was signed, and of the folder that held it.
    run: object
    folder: str
    computer: str
    #: Earlier ones of which no trace was within that computer's reach.
    unknown: list
    #: Its run got the record; a file of it has lain on disk, so the customer may have it.
    is_recorded: bool = False
    is_out: bool = False
    #: Its process was killed, and then its run was lost. Nobody can tell whether it got the record.
    is_in_doubt: bool = False

    def __repr__(self):
        return f"{self.paper.number} (from {self.folder}, replacing {self.paper.replaces or 'none'})"

    @property
    def calibration(self):
        return self.run.calibration

    def has_number(self, number):
        return self.paper.number.casefold() == (number or "").casefold()


@dataclass
class Auditor:
    signed: list[Signed] = field(default_factory=list)
    #: Calibrations that have met the one limit: a certificate was issued with no trace of its rival.
    beyond_help: set[int] = field(default_factory=set)

    def of(self, calibration):
        return [x for x in self.signed if x.calibration == calibration]

    def forerunner(self, new):
        earlier = self.signed[: self.signed.index(new)]
        named = [x for x in earlier if x.has_number(new.paper.replaces) and (x.is_recorded or x.is_in_doubt)]
        return max(reversed(named), key=lambda x: (x.calibration == new.calibration, x.is_out), default=None)

    def chain(self, new):
        """It, and all that it replaces."""
        return [new, *(self.chain(old) if (old := self.forerunner(new)) else ())]

    def valid(self, calibration):
        out = [x for x in self.of(calibration) if x.is_out]
        return [x for x in out if not any(_is_same(x, z) for y in out for z in self.chain(y)[1:])]

    def note(self, new):
        self.signed.append(new)
        for lost in (x for x in new.unknown if x.is_recorded):
            is_named = lost.has_number(new.paper.number) or lost.has_number(new.paper.replaces)
            if is_named or lost.calibration == new.calibration:
                self.beyond_help |= {lost.calibration, new.calibration}

    def check(self):
        out = [x for x in self.signed if x.is_out]
        for old, new in combinations(out, 2):
            if old.has_number(new.paper.number) and old not in new.unknown:
                require(_is_same(old, new), "number", f"{old} and {new}")
        for new in (x for x in out if x.calibration not in self.beyond_help):
            if new.paper.replaces:
                old = self.forerunner(new)
                require(old and old.calibration == new.calibration, "replaces", f"{new} names {old}")
                require(old.paper.date <= new.paper.date, "replaces", f"{new} is dated before {old}")
                _check_changes(old, new)
            valid = self.valid(new.calibration)
            require(all(_is_same(x, valid[0]) for x in valid), "one valid", valid)

    def check_preview(self, new, shown):
        """A provisional number is no part of it, nor is a report on paper that was never issued."""
        paper, what = new.paper, f"{new} is not what was previewed"
        require(shown.content == paper.content, "preview", what)
        require(shown.number == paper.number or re.fullmatch(r"K-\d+", paper.number), "preview", what)
        if paper.replaces or any(x.is_out and x.has_number(shown.replaces) for x in self.of(new.calibration)):
            require((shown.replaces, shown.changes) == (paper.replaces, paper.changes), "preview", what)


def _is_same(one, other):
    first, second = ((x.paper.number, x.paper.hash, x.paper.replaces, x.paper.content) for x in (one, other))
    return first == second


def _check_changes(old, new):
    if old.run.steps[-1] not in (*new.run.steps, *new.run.steps_as_found):
        return  # The records of the old one are lost, and the user has named it.
    before, after, what = old.paper, new.paper, f"{new} lists {new.paper.changes}"
    listed = [words(line) for line in after.changes]
    wanted = [words(x, y) for x, y in zip(before.details, after.details, strict=True) if x != y]
    events = {x for x in (*new.run.steps, *new.run.steps_as_found) if x in new.run.told}
    # A run as left tells only what it has taken over from its run as found.
    events &= {*new.run.steps, *words(*after.departures)}
    known = words(*before.departures, *before.changes) | {*old.run.steps}
    for change in (*wanted, *({x} for x in events - known)):
        require(listed.count(change) == 1, "changes", f"{what}, and not once {change}")
    is_adjusted = after.is_adjusted and not before.is_adjusted
    require(sum("was adjusted" in x for x in after.changes) == is_adjusted, "changes", what)
    since = {*new.run.steps, *new.run.steps_as_found} - known
    for line, said in zip(after.changes, listed, strict=True):
        is_true = said in wanted or said <= since if said else "was adjusted" in line or "number" in line
        require(is_true, "changes", f"{what}, of which '{line}' did not happen since {old}")
