"""What the readings and the budgets give cause to doubt."""

from calbench_analysis.notices.message import ADVICE, DRAFT, STATED, Message

_DRIFT = (
    "by {deviations:.2g} standard deviations from first to last, "
    "so their mean depends on when they were taken"
)
_DEFAULT_RULE = "for 95 %, take `coverage` out of the job"

MESSAGES = {
    # A series of readings.
    "series.rises": Message(STATED, f"drift: the readings rise {_DRIFT}"),
    "series.falls": Message(STATED, f"drift: the readings fall {_DRIFT}"),
    "series.autocorrelated": Message(
        STATED,
        "autocorrelation: successive readings are correlated (lag 1: {lag_1:.2f}), "
        "so s/√n is too small, by a factor of roughly {factor:.3g}",
    ),
    "series.outlier": Message(STATED, "outlier by Grubbs' test, kept in the result: {places}"),
    "series.outliers": Message(STATED, "{count} outliers by Grubbs' test, kept in the result: {places}"),
    "series.many_outliers": Message(
        STATED, "{count} or more outliers by Grubbs' test, kept in the result: {places}"
    ),
    "series.two_readings_weigh": Message(
        STATED,
        "where the scatter of two readings weighs this much, U covers as little as 87 %",
        _DEFAULT_RULE,
    ),
    "series.slow_noise_open": Message(
        DRAFT,
        "the readings are not independent, and their scatter matters, so U is too small",
        "give `slow_noise: true` to allow for it, or `slow_noise: false` to keep s/√n",
    ),
    "series.slow_noise_weighs_most": Message(
        ADVICE,
        "in some budgets, the allowance for slow noise is most of U",
        "more `repeats` lower it if the readings are independent; where a long log has shown that they are, "
        "give `slow_noise: false`",
    ),
    # The certificate has an excluded row among its departures.
    "readings.excluded": Message(
        ADVICE,
        "row {row} is excluded: {reason}",
        brief="{point}: row {row} of the readings is excluded: {reason}",
    ),
    "readings.unusable": Message(DRAFT, "{cause}"),
    # The budget and its coverage.
    "budget.extra_row_unused": Message(
        ADVICE, "the extra row '{name}' is in no budget: there is no {quantity} for it"
    ),
    "budget.no_derivative": Message(
        STATED,
        "the model has no derivative at the inputs' values, so the sensitivities are differences "
        "over ±u (GUM 5.1.3); rely on Monte Carlo",
    ),
    "budget.unequal_dof": Message(
        STATED,
        "Welch–Satterthwaite is not valid here: {rows} are correlated and differ in their degrees of "
        "freedom; together they are given the fewest, {dof:g}",
    ),
    "coverage.short": Message(
        ADVICE, "k = {k:g} gives a coverage probability of only {percent} %.", _DEFAULT_RULE
    ),
    "coverage.short_by_dof": Message(
        ADVICE,
        "k = {k:g} gives a coverage probability of only {percent} %, since the effective degrees of freedom "
        "are {dof:.2g}.",
        _DEFAULT_RULE,
    ),
    "coverage.not_rectangular": Message(
        DRAFT,
        "no rectangular term dominates, so the rectangular rule gives too small a U; choose another rule",
    ),
    "monte_carlo.exceeds_first_order": Message(
        STATED, "the first-order interval does not hold (JCGM 101 section 8): Monte Carlo's reaches beyond it"
    ),
    "monte_carlo.within_first_order": Message(
        ADVICE, "the first-order interval does not hold (JCGM 101 section 8): it is wider than needed"
    ),
    "monte_carlo.correlations_approximate": Message(
        STATED, "Monte Carlo meets the correlations of {rows} only approximately"
    ),
    "monte_carlo.correlation_impossible": Message(
        STATED,
        "the distributions of {rows: and |} cannot be correlated by {wanted:g}; Monte Carlo uses {used:.3f}",
    ),
    "monte_carlo.undefined_trials": Message(
        STATED,
        "the model has no finite value in {undefined} of {trials} Monte Carlo trials, which are left out",
    ),
    "monte_carlo.no_variance": Message(
        STATED,
        "{row} has a t distribution with {dof:g} degree(s) of freedom, which has no variance: "
        "Monte Carlo's intervals hold, but its value and u do not settle",
    ),
    "result.disagrees": Message(STATED, "disagrees with {other}: E_n is {e_n:.2f}"),
    # Verdicts.
    "tolerance.no_result": Message(STATED, "there is a tolerance for {quantities}, but no such result"),
    "tolerance.below_u": Message(
        STATED, "U is larger than the tolerance at {points}, so a pass there does not show conformity"
    ),
    # The methods.
    "item.null_unknown": Message(
        DRAFT,
        "at {points}, the table has no zero, and the item passes only by its limit without a null",
        "give the column item_zero, or `zero: true` if the meter's own null was on, or else `zero: false`",
    ),
    "readings.single": Message(
        DRAFT,
        "at {points}, a display of more than 100 000 counts was read once, so U leaves out its scatter",
        "take three readings, or amend the run with the point's repeatability from earlier work",
    ),
    "item.wires_unknown": Message(
        DRAFT,
        "the resistance at {points} is stated as 4-wire, but the display is a hand-held meter's",
        "give the point's wires",
    ),
    "resolution.unknown": Message(
        DRAFT,
        "at {points}, the readings do not show the resolution of {display}, so U leaves it out",
        "amend the run with {key}",
    ),
    "item.far_off": Message(
        STATED, "the item gives {item:6} for {reference:6}", "check the unit, the sign and the leads"
    ),
    "item.power_not_read": Message(
        DRAFT,
        "the item's own power has a tolerance, but was not read",
        "set read_power: true, give the columns {columns}, or take that tolerance out",
    ),
    "transfer.settling_unknown": Message(
        DRAFT,
        "the pace is adaptive, but U leaves out what was left of the {transfer}'s settling",
        "give the column {column}, or `pace: fixed` if no wait was cut",
    ),
    "phase.reversed": Message(
        DRAFT,
        "the phase is beyond ±90°, so the power flowed backwards or the load had the other direction",
        "check the polarity of the phase meter's leads",
    ),
    "wattmeters.off_load": Message(
        DRAFT,
        "phase {phase} carries {measured_w:.5g} W, but its transformers are corrected for the point's "
        "{nominal_w:.5g} W",
        "check their ratios, and the point's load",
    ),
}
