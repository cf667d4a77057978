"""What a stored run, its paperwork and its standards give a certificate to say."""

from calbench_analysis.notices.message import ADVICE, DRAFT, STATED, Message

_IF_LOST = "If that run no longer has it, `amend` this one with certificate.replaces="
_SERIAL = "The serial number of the {role} is {stated} in the job ({key}), but"
_CORRECT_THE_JOB = "correct it with `supplement`, or with `amend` once the run is issued"
_AMEND_BOTH = "`supplement` that run, and this one follows; or amend it, and then this one with --as-found"
_STAYS_A_DRAFT = "a certificate stays a draft while these are still the example's: {keys}"
_OF_AN_EXAMPLE = "still the example's: {key} ({value})"

MESSAGES = {
    "run.recalculated": Message(
        STATED,
        "the run was made with formulas revision {revision}; its results are recalculated, and may differ "
        "from those given before",
        "CHANGELOG.md says which do; if such a certificate was issued, amend it",
    ),
    # A standard past its due date.
    "overdue": Message(STATED, "The standard '{standard}' is past its due date, {due}, on {day}."),
    "overdue.allowed": Message(STATED, "{overdue} Used anyway: {reason}"),
    "overdue.warned": Message(
        ADVICE, "{overdue}", "a certificate stays a draft until --allow-overdue REASON is on record"
    ),
    "overdue.unexplained": Message(
        DRAFT, "{overdue:clause}, and no reason is on record", "give --allow-overdue REASON to `supplement`"
    ),
    "overdue.refused": Message(ADVICE, "{overdue}", "to use it anyway, give --allow-overdue REASON"),
    "overdue.no_date": Message(ADVICE, "--allow-overdue has no effect without certificate.calibrated"),
    # A serial number that is not the job's.
    "serial.not_the_bench_files": Message(
        DRAFT, f"{_SERIAL} the bench file gives {{found}}", _CORRECT_THE_JOB
    ),
    "serial.not_the_instruments": Message(
        DRAFT, f"{_SERIAL} the instrument reports {{found}}", _CORRECT_THE_JOB
    ),
    "serial.allowed": Message(STATED, "{mismatch}. Used anyway: {reason}"),
    "serial.in_dry_run": Message(ADVICE, "{mismatch}; a run at the bench would stop for such a difference"),
    "serial.refused": Message(
        ADVICE,
        "{mismatches:. |}.",
        "correct the job and start a new run, or give --allow-serial-mismatch REASON",
    ),
    # What is left of the examples that `init` writes.
    "example.detail": Message(DRAFT, _OF_AN_EXAMPLE),
    "example.standard": Message(
        DRAFT, _OF_AN_EXAMPLE, "are the figures of this standard the laboratory's own?"
    ),
    "example.alike": Message(
        ADVICE, "the same as in an example: {keys}", "check that these are the laboratory's own"
    ),
    "example.details_left": Message(ADVICE, _STAYS_A_DRAFT),
    "example.standards_left": Message(
        ADVICE, _STAYS_A_DRAFT, "are the standards' figures the laboratory's own?"
    ),
    # Details that cannot be true.
    "room.implausible": Message(
        DRAFT, "a room at {value:g} °C is not plausible", "give room.temperature from {least} °C to {most} °C"
    ),
    "room.too_dry": Message(
        DRAFT, "a humidity of {value:g} % is not plausible", "give room.humidity from {least:g} %, as in 45 %"
    ),
    "item.received_late": Message(
        DRAFT,
        "the item was received on {day}, after its calibration on {end}",
        "correct item.received or certificate.calibrated",
    ),
    "date.in_future": Message(ADVICE, "{day} is in the future; today is {today}"),
    # What a draft lacks.
    "missing.end": Message(DRAFT, "the run is not finished ({state:: |})"),
    "missing.results": Message(DRAFT, "results are missing at {points}"),
    "missing.detail": Message(DRAFT, "not given: the {what} ({keys: or |})"),
    "missing.of_standard": Message(DRAFT, "not given: the {what: and |} of {key}"),
    "issue.too_early": Message(
        DRAFT, "the date of issue, {issued}, is before the end of the calibration, {end}"
    ),
    "next_due.too_early": Message(
        DRAFT,
        "the next calibration is due on {due}, which is not after this one",
        "correct certificate.next_due, or take it out",
    ),
    "laboratory.no_country": Message(
        ADVICE,
        "neither laboratory.country nor the address names a country, so certificate.xml says ZZ, which "
        "PTB's rules refuse; give its ISO 3166 code as laboratory.country, such as GB",
    ),
    **{
        f"detail.{key}": Message(ADVICE, text)
        for key, text in {
            "laboratory.name": "laboratory's name",
            "laboratory.address": "laboratory's address",
            "customer.name": "customer's name",
            "customer.address": "customer's address",
            "item.description": "item's description",
            "item.description_or_model": "item's description or model",
            "item.serial": "item's serial number",
            "certificate.calibrated": "date of calibration",
            "room.temperature": "room temperature",
            "certificate.signatory": "signatory",
            "standard.certificate": "certificate",
            "standard.due": "due date",
            "standard.serial": "serial number",
            "standard.calibrated": "date of its calibration",
            "standard.description": "description",
            "laboratory.country": "laboratory's country",
            "laboratory.contact": "laboratory's contact",
            "laboratory.accreditation": "laboratory's accreditation",
            "laboratory.signatory.name": "laboratory's signatory",
            "laboratory.signatory.role": "position of the laboratory's signatory",
            "customer.contact": "customer's contact",
            "customer.order": "order number",
            "item.manufacturer": "item's manufacturer",
            "item.model": "item's model",
            "item.asset": "item's asset number",
            "item.condition": "item's condition on receipt",
            "item.received": "date of receipt",
            "item.settings": "item's settings",
            "item.terminals": "terminals used",
            "procedure.name": "procedure",
            "procedure.revision": "procedure's revision",
            "room.humidity": "relative humidity",
            "certificate.number": "certificate number",
            "certificate.signatory.name": "signatory",
            "certificate.signatory.role": "signatory's position",
            "certificate.issued": "date of issue",
            "certificate.next_due": "date of the next calibration",
            "certificate.location": "place of calibration",
            "certificate.specification": "source of the tolerances",
            "certificate.replaces": "certificate that this one replaces",
            "certificate.remarks": "remarks",
        }.items()
    },
    "named.point": Message(ADVICE, "point {name}"),
    "named.standard": Message(ADVICE, "standard ({name})"),
    "named.part": Message(ADVICE, "{whole}, {part}"),
    "named.key": Message(ADVICE, "{words}"),
    # The run before an adjustment.
    "as_found.stated": Message(STATED, "as found: {doubt}", _AMEND_BOTH),
    "as_found.draft": Message(DRAFT, "as found: {doubt}", _AMEND_BOTH),
    "as_found.no_results": Message(STATED, "There are no results at {point}.", has_heading=False),
    "as_found.not_in_template": Message(
        DRAFT,
        "the laboratory's template does not print the results as found",
        "take that part from `calbench template`",
    ),
    "as_left.remarks_left_out": Message(
        ADVICE,
        "the job's remarks are those of the run as found, so they are not printed",
        "give any for the item as left to `supplement`, as certificate.remarks",
    ),
    "as_left.same_room": Message(
        DRAFT,
        "the room is stated as for the run as found, which was on another day",
        "give that of the day as left to `supplement`, as room.temperature",
    ),
    "as_left.found_outdated": Message(
        DRAFT,
        "the results as found still rest on what was corrected here: {keys}",
        "amend the run as found likewise, and then this one with --as-found. If it was right, name it again",
    ),
    "as_left.found_changed": Message(
        ADVICE, "the run as found has changed since {number} was issued", "`amend` this run to replace it"
    ),
    # One calibration has one valid certificate.
    "life.replaced": Message(
        DRAFT,
        "{number} is already replaced, by {by}",
        f"the valid certificate is {{valid}}, in {{run}}. {_IF_LOST}{{valid}}",
    ),
    "life.overtaken": Message(
        DRAFT,
        "this run is replaced by {by}, of the same calibration",
        f"make any change in {{run}}. {_IF_LOST}{{by}}",
    ),
    "life.found_amended": Message(
        DRAFT,
        "the run as found has been amended since, and issued as {number}",
        "`amend` this run with --as-found {run}",
    ),
    "life.standard_replaced": Message(
        DRAFT,
        "the certificate {number} of a standard is replaced, by {by}",
        "import that one, and give `analyse` the job and this run",
    ),
    "life.change_amends": Message(
        ADVICE,
        "{number} is issued, so this change makes an amendment",
        "{number} stays valid until that is reviewed and issued in its place",
    ),
    "life.issued_elsewhere": Message(
        DRAFT,
        "these records are already issued, as {number}",
        "its files are in {run}; if they are lost, `amend` this run",
    ),
    "life.number_taken": Message(
        DRAFT,
        "{number} was already given to another certificate",
        "that is in {run}. Give `supplement` another certificate.number, or an empty one",
    ),
    "life.other_calibration": Message(
        DRAFT,
        "{number} is a certificate of another calibration, so this one cannot replace it",
        "correct certificate.replaces, or `amend` that certificate's own run",
    ),
    "life.named_is_replaced": Message(
        DRAFT, "{number} is already replaced, by {by}", "correct certificate.replaces"
    ),
    "life.on_paper": Message(
        ADVICE,
        "this replaces {number}, which was not issued, in case that was signed on paper",
        "`issue` names it only if certificate.replaces does",
    ),
    "life.same_item_and_day": Message(
        ADVICE,
        "{number} is for the same item and day",
        "if this corrects it, give certificate.replaces to `supplement`, or both will be valid",
    ),
    "life.before_forerunner": Message(
        DRAFT,
        "the date of issue, {day}, is before that of {number}, {then}, which this replaces",
        "is this computer's clock right?",
    ),
    "ledger.missing": Message(
        ADVICE, "there is no such ledger. If none was ever kept, begin it with --new-ledger"
    ),
    # What `supplement` leaves to `amend`.
    "supplement.changes_result": Message(
        ADVICE,
        "this would change a result, its U or its tolerance, as at {where}, and so may a verdict",
        "that needs an amendment: see `amend`",
    ),
    "supplement.maybe_signed": Message(
        ADVICE,
        "certificate {number} has been written, and a correction would give another of that number",
        "if it was signed on paper, use `amend` with certificate.replaces={number}; if not, add --unsigned",
    ),
    # What an amendment changes.
    "change.added": Message(STATED, "{key}: {value} was added"),
    "change.removed": Message(STATED, "{key}: {value} was removed"),
    "change.altered": Message(STATED, "{key}: {before} → {after}"),
    "change.reason": Message(STATED, "Reason for the amendment: {reason}"),
    "change.not_compared": Message(STATED, "The results were worked out anew, and may differ"),
    "change.adjusted": Message(STATED, "The item was adjusted, and the results as left were added"),
    "change.in_as_found": Message(STATED, "As found: {change}"),
    "change.as_found_added": Message(STATED, "The results as found were added"),
    "change.as_found_replaced": Message(STATED, "The results as found were replaced by others"),
    "change.cmc": Message(STATED, "The least uncertainty (CMC) for this calibration was changed"),
    "change.scope": Message(
        STATED, "The laboratory's accredited scope was revised where it bears on the results"
    ),
    "change.specification": Message(STATED, "The specification {name} was revised"),
    "change.budget_row": Message(STATED, "{row} at {points}: {before} → {after}"),
    "change.row": Message(STATED, "{estimate:.6g} {unit} with u = {u:.3g} {unit}"),
    "change.no_row": Message(STATED, "no such row"),
    "change.point_left_out": Message(
        STATED, "Point {point} of the original job is left out.", has_heading=False
    ),
    "change.measured_again": Message(STATED, "{point} was measured again: {reason}", has_heading=False),
}
