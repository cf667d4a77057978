"""What is doubtful about a user's own model, in a budget file."""

from calbench_analysis.notices.message import ADVICE, Message

_GIVE_UNITS = "to settle it, give the inputs their units"

MESSAGES = {
    "formula.inputs_unused": Message(ADVICE, "the model does not use {inputs}"),
    "formula.needless_factor": Message(
        ADVICE, "the result is converted to {unit}, so the model needs no factor of {factor:g}"
    ),
    "formula.needs_radians": Message(
        ADVICE, "the model must give radians, which are then converted to {unit}"
    ),
    "formula.factor_60": Message(
        ADVICE, "the model has a factor of 60, but minutes are converted to seconds without it"
    ),
    "formula.revolution_as_angle": Message(
        ADVICE, "a revolution is taken as 2π rad", "to count it as 1, write 1/min in place of rpm"
    ),
    "formula.degrees_of_scale": Message(
        ADVICE,
        "{inputs}: the model takes this as a number of {scale}, not a thermodynamic temperature",
        "for that, give it in K",
    ),
    "formula.bare_converted": Message(
        ADVICE,
        "no input has a unit, so the result is taken as a pure number, and converted to {unit}",
        _GIVE_UNITS,
    ),
    "formula.bare_labelled": Message(
        ADVICE, "no input has a unit, so the result is taken as being in {unit} already", _GIVE_UNITS
    ),
    "linearity.zero": Message(ADVICE, "first order gives u = 0, although inputs are uncertain"),
    "linearity.zero_at_first_order": Message(
        ADVICE, "first order gives u = 0, although inputs are uncertain; second order gives {u}"
    ),
    "linearity.second_order": Message(
        ADVICE, "first order misleads: with the second-order terms (GUM 5.1.2) u is {u}"
    ),
    "linearity.bent": Message(
        ADVICE, "first order may mislead: the model is not linear over the range of {inputs}"
    ),
    "linearity.check": Message(ADVICE, "{doubt}", "check with Monte Carlo"),
    "linearity.checked": Message(ADVICE, "{doubt}", "rely on the Monte Carlo results"),
}
