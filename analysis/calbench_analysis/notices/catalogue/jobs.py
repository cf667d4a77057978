"""What is doubtful in a job itself. These are worked out from the job whenever a run is opened."""

from calbench_analysis.notices.message import ADVICE, DRAFT, STATED, Message

_OUTLIVED = (
    "the {interval} specification of the standard {standard} does not reach from its calibration on "
    "{calibrated} to {day}"
)

MESSAGES = {
    "standard.marked": Message(
        DRAFT,
        "the certificate of the standard {standard} is marked {mark}",
        "amend the run with a valid certificate of that standard",
    ),
    "standard.drift_unknown": Message(
        DRAFT,
        "U has nothing for the drift of the standard {standard} since its calibration",
        "give it `drift: {{limit: …}}` or `drift: none`, or enter three of its certificates in the register",
    ),
    "reference.drift_unknown": Message(
        DRAFT,
        "U has nothing for the drift of the reference since its calibration, at {points}",
        "give the reference or its rows `drift: {{limit: …}}` or `drift: none`, or name a `specification` "
        "that covers them",
    ),
    "reference.room_beyond": Message(
        DRAFT,
        "the reference's certified values hold from {band: °C to |g} °C, and the room was beyond that, "
        "at {points}",
        "give the reference its `temperature_coefficient`, or its `alpha` if it is a resistor",
    ),
    "standard.adjusted_between": Message(
        DRAFT,
        "the standard {standard} was adjusted on {adjusted}, between this calibration and its certificate "
        "{certificate}",
        "take the certificate that holds on the day of use; amend a run with a job that gives that day as "
        "certificate.calibrated",
    ),
    "standard.certified_later": Message(
        STATED,
        "The certificate {certificate} of the standard {standard} is of {calibrated}, "
        "after this calibration.",
    ),
    "standard.interval_too_short": Message(
        DRAFT,
        _OUTLIVED,
        "give it `interval: {longer}`, and amend a run that has been made",
    ),
    "standard.specification_outlived": Message(
        DRAFT,
        f"{_OUTLIVED}, and it has no interval that does",
        "have it calibrated, or give rows of its certificate with their `drift`, or a specification of your "
        "own for a longer interval",
    ),
    "pace.least_repeats_unused": Message(ADVICE, "`least_repeats` has no effect without `pace: adaptive`"),
    "pace.series_prescribed": Message(ADVICE, "`pace: adaptive` saves no time here, since {reason}"),
    "pace.saves_nothing": Message(
        ADVICE,
        "`pace: adaptive` saves no time here, since `least_repeats` is {least} and `repeats` only {most}",
    ),
    "pace.every_cycle_taken": Message(
        ADVICE, "every cycle is taken, since `least_repeats` is {least} and `repeats` only {most}"
    ),
    "transformer.error_unstated": Message(
        DRAFT,
        "U leaves out the {error} of the {transformer} transformer of {owner}",
        "give its {key}, or the limit of its class as {key}: {{limit: …}}",
    ),
    "sampling_pair.other_frequency": Message(
        DRAFT,
        "the errors of the sampling pair's {part} are stated at {stated_hz:g} Hz and used at {used_hz:g} Hz, "
        "where its phase error is taken to be in proportion",
        "give standards.sampling_pair.{part} as it is at that frequency",
    ),
    "wattmeters.same_serial": Message(ADVICE, "wattmeters with one serial number are taken as independent"),
    "reference.angle_unstated": Message(
        DRAFT,
        "U holds only if the reference's systematic limit is stated for power factor {power_factor}, "
        "where its angle's error weighs heavily",
        "give standards.reference.angle, such as {{limit: 0.01 deg}}",
    ),
    "reference.sign_unclear": Message(
        DRAFT,
        "the reference's certified figure is added to the measured error, which is right only if "
        "it is the reference's indicated minus true",
        "write `reference_error` (indicated minus true) or `reference_correction` (true minus indicated) "
        "in place of `correction`, as its certificate has it",
    ),
    "shunt.temperatures_unstated": Message(
        DRAFT,
        "the table of shunt {shunt} does not say at what temperature each row holds, so it is used alone, "
        "without alpha and beta",
        "give `temperature` in every row of standards.shunts.{shunt}.table "
        "(20 °C, if the table is reduced to that)",
    ),
    "specification.room_beyond": Message(
        DRAFT,
        "by the bench's thermometer, {cause}",
        "amend the run with a longer `interval`, or measure again",
    ),
    "specification.wider_band": Message(
        ADVICE,
        "two of the standard's bands meet at {points}, and the wider limit is taken",
        "for the other, give standards.reference.shared_band: tighter",
    ),
    "specification.unconfirmed": Message(
        DRAFT,
        "The figures for the {title} are unconfirmed.",
        "compare them with the maker's (`calbench spec`), then give {key}.checked_by: NAME",
    ),
    "specification.partly_unconfirmed": Message(
        DRAFT,
        "The figures for the {title} are unconfirmed at {points}.",
        "compare them with the maker's (`calbench spec`), then give {key}.checked_by: NAME",
    ),
    "specification.not_zeroed": Message(
        STATED, "the limit of the {model} assumes that it is zeroed, and it is not."
    ),
    "specification.test_current_assumed": Message(
        STATED,
        "the 2-wire limit of the {model} depends on the test current, taken as {current:2}.",
        "give the point's test_current",
    ),
    "specification.other_test_current": Message(
        DRAFT,
        "the limit of the {model} holds for a test current of {window}, and the meter's is {current}.",
        "choose another range, or give the standard a row from its certificate at that current",
    ),
    "item.other_model": Message(
        DRAFT,
        "the item's model is {model}, but its specification is that of the {specified}",
        "correct item.model or item.specification",
    ),
}
