"""An entry of the catalogue: what a notice of one code weighs, and its words."""

from dataclasses import dataclass
from enum import StrEnum


class Weight(StrEnum):
    """What follows from a notice, beyond its being shown to the laboratory."""

    #: Nothing: it is no concern of the customer.
    ADVICE = "advice"
    #: The certificate states it.
    STATED = "stated"
    #: The certificate stays a draft.
    DRAFT = "draft"


ADVICE, STATED, DRAFT = Weight


@dataclass(frozen=True)
class Message:
    """The templates are those of `str.format`, filled with a notice's parameters.

    A list is joined by commas, or by what stands before a bar: `{ends: to |.2f}`. An `amount` takes its
    number of digits: `{reading:6}`. A parameter may itself be a notice. Words can be set in `upper` case, as
    a `sentence` with its full stop, or as a `clause` without it. A notice can be set as its `brief`.
    """

    weight: Weight
    text: str
    #: For the laboratory only: the key or the step that settles it.
    remedy: str = ""
    #: What the certificate says in place of `text`: a customer has no use for addresses and raw replies.
    brief: str = ""
    #: Whether the notice's point stands before `text`. Without that, `text` may name it as `{point}`.
    has_heading: bool = True
