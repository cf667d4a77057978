"""Ways to break the product, each of which the auditor must notice."""

from dataclasses import replace
from uuid import uuid4

from calbench import reports
from calbench.reports import review
from calbench.reports.certificate import Certificate
from calbench.reports.signing import issuing
from calbench.results import given_numbers, listed_changes
from calbench.results.given_numbers import UNUSED, Numbers
from calbench.results.life_cycle import Life
from calbench.results.lineage import Lineage
from tests.calbench.life_cycle import stories


def nothing(*_):
    return []


def a_new_file():
    return given_numbers.ledger.default_ledger().with_name(uuid4().hex)


def without(code):
    obstacles = Life.obstacles
    return lambda *arguments: (x for x in obstacles(*arguments) if x.code != code)


def of_no_calibration(life, certificates=Life.certificates.func):
    return certificates(replace(life, lineage=replace(life.lineage, calibration=[])))


def of_the_run_alone(parts, hashed=review._hash):
    return hashed(parts[:2])


def over_its_issues(run, contents, record, replace_report=reports._replace_report):
    return replace_report(
        run, contents | dict.fromkeys(run.glob("report/issued-*.xlsx"), uuid4().bytes), record
    )


#: By the sequence that shows it: the invariant that must fail, and what to put in whose place.
BREAKAGES = {
    stories.only_the_runs_remember: [("number", Numbers, "_asked_of_runs", nothing)],
    stories.only_the_computer_remembers: [("number", given_numbers, "_witness", a_new_file)],
    stories.only_an_amendment_remembers: [("number", given_numbers, "_inherited_by", nothing)],
    stories.a_job_is_used_again: [
        ("number", Life, "obstacles", without("life.number_taken")),
        ("replaces", Life, "obstacles", without("life.other_calibration")),
    ],
    stories.a_record_comes_back_from_a_backup: [
        ("replaced", Numbers, "_settled", lambda _, x: x | {UNUSED: True})
    ],
    stories.a_kill_before_the_record: [("replaces", Numbers, "_settled", lambda _, x: x)],
    stories.only_its_successor_remembers: [
        ("replaced", given_numbers, "_named_by", nothing),
        ("changes", Lineage, "changes_since", lambda x, _: x.changes),
    ],
    stories.the_valid_run_has_another_path: [
        ("one valid", Certificate, "replaces", None),
        ("replaced", Life, "replaced_by", None),
        ("changes", Lineage, "changes_since", nothing),
        ("way out", Life, "place_of", lambda _, x: x["run"]),
    ],
    stories.the_clock_is_behind: [("replaces", Life, "obstacles", without("life.before_forerunner"))],
    stories.the_valid_run_is_lost: [
        ("replaced", Life, "certificates", property(of_no_calibration)),
        ("way out", Life, "forerunner", None),
    ],
    stories.a_run_changes_after_its_review: [
        ("preview", issuing, "require_reviewed", nothing),
        ("preview", review, "_hash", of_the_run_alone),
        ("files", reports, "earlier_copies", lambda *_: {}),
    ],
    stories.the_laboratory_moves_after_a_copy_was_issued: [
        ("files", reports, "_replace_report", over_its_issues)
    ],
    stories.the_job_as_left_has_another_address: [
        ("changes", listed_changes, "_as_stated", lambda log, *_: log)
    ],
}
