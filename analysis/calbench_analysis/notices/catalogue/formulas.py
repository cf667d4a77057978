"""What is doubtful about a user's own model, in a budget file."""

from calbench_analysis.notices.message import ADVICE, Message

MESSAGES = {
    "formula.inputs_unused": Message(ADVICE, "the model does not use {inputs}"),
    "formula.revolution_as_angle": Message(
        ADVICE, "a revolution is taken as 2π rad", "to count it as 1, write 1/min in place of rpm"
    ),
    "formula.degrees_of_scale": Message(
        ADVICE,
        "{inputs}: the model takes this as a number of {scale}, not a thermodynamic temperature",
        "for that, give it in K",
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
