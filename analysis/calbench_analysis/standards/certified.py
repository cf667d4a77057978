"""The ways in which a file writes one figure of a certificate. `rows.py` gives them one meaning."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from calbench_analysis.schema import Key, RefusalError, Uncertainty
from calbench_analysis.schema.limits import Amount, AnyAmount
from calbench_analysis.standards.loads import AtLoad

#: Tells keys from a word. The tags are spelt as pydantic's own, which an error's place leaves out.
KEYS, WORD = Tag("dict[keys]"), Tag("dict[word]")
KEYS_OR_WORD = Discriminator(lambda x: (WORD if isinstance(x, str) else KEYS).tag)

StatedDrift = Annotated[Annotated[Uncertainty, KEYS] | Annotated[Literal["none"], WORD], KEYS_OR_WORD]
DRIFT = Key(help="How far it may have moved since its calibration, or `none`.", rank=3)


class Drifting(Uncertainty):
    """The uncertainty of a certified figure, and how far that figure may have moved since."""

    #: Whether a share needs its % or ppm even where it is small.
    needs_units: ClassVar[bool] = False

    drift: Annotated[StatedDrift | None, DRIFT] = None

    @field_validator("limit", "u", "U", "error", "correction", mode="before", check_fields=False)
    @classmethod
    def _is_not_blank(cls, given: Any) -> Any:
        """A number that was forgotten must not pass for one that does not apply."""
        if given is None:
            raise ValueError("this has no value")
        return given


class Certified(Drifting):
    """An uncertainty, and beside it the `error` (indicated minus true) or the `correction` (its negative)."""

    error: Annotated[
        AnyAmount | None, Key(help="From its certificate: indicated minus true.", common=True, rank=1)
    ] = None
    correction: Annotated[
        AnyAmount | None, Key(help="In place of the error: true minus indicated.", rank=1)
    ] = None

    @model_validator(mode="after")
    def _has_one_sign(self) -> Self:
        if self.error and self.correction:
            key = str(type(self).model_fields["correction"].validation_alias or "correction")
            raise RefusalError((key,), "give the error or the correction, not both")
        return self


class Deviation(Drifting):
    """`{value: …}` with its uncertainty. The value is the error, and 0 where only a class is known."""

    error: Annotated[AnyAmount, Key(help="Indicated minus true.", common=True)] = Field(
        default=Amount(0.0), validation_alias="value"
    )


class ErrorAtLoad(AtLoad, Certified):
    """A standard's error at a load, with the uncertainty of that figure."""
