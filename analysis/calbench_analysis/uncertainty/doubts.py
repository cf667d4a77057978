"""What casts doubt on a result without making it impossible."""

from dataclasses import dataclass
from enum import Enum, auto


class Weight(Enum):
    """Every doubt is a warning. Its weight says what else follows."""

    #: Nothing: it is advice to the laboratory, and no concern of the customer.
    ADVICE = auto()
    #: The certificate states it.
    STATED = auto()
    #: The certificate stays a draft.
    DRAFT = auto()


@dataclass(frozen=True)
class Doubt:
    text: str
    weight: Weight = Weight.STATED
    #: For the laboratory only: the key or the step that settles it.
    remedy: str | None = None

    @property
    def warning(self) -> str:
        return f"{self.text.removesuffix('.')}; {self.remedy}" if self.remedy else self.text
