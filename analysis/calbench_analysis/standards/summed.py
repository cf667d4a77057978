"""A standard's uncertainty that is written as a data sheet's sum, and so has a size only at a point."""

from collections.abc import Callable
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ModelWrapValidatorHandler, model_validator

from calbench_analysis.quantities.parsing import RATIO
from calbench_analysis.schema import Place, RefusalError, Uncertainty
from calbench_analysis.standards.data_sheet import DataSheetLimit, Scale, has_parts, share_of_reading

_Node = TypeVar("_Node")


class Summed(Uncertainty):
    """Until `at` has been taken, a sum stands as its share of the reading alone."""

    #: The key that holds a sum, and the sum as it is written.
    _sum: tuple[str, Any] | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _set_sum_aside(cls, fields: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        for key in ("limit", "u", "U") if isinstance(fields, dict) else ():
            if has_parts(given := fields.get(key)):
                share = share_of_reading(given) if cls.kind is RATIO else 0.0
                uncertainty = validate(fields | {key: share})
                uncertainty._sum = key, given
                return uncertainty
        return validate(fields)

    def at_scale(self, scale: Callable[[], Scale | None]) -> Self:
        """Raises `RefusalError`."""
        if not self._sum:
            return self
        key, given = self._sum
        try:
            resolved = self.model_copy(update={key: self._size(given, scale())})
        except RefusalError as error:
            raise RefusalError((key, *error.place), str(error)) from error
        resolved._sum = None
        return resolved

    def _size(self, given: Any, scale: Scale | None) -> float:
        if scale is None:
            raise RefusalError((), "this figure has no reading for a sum to refer to; give one amount")
        limit = DataSheetLimit.read(given, scale.kind)
        size = limit.at(scale.value, scale.range, scale.step)
        if self.kind is not RATIO:
            return size
        if size and not scale.value:
            raise RefusalError((), "this is a share of the level, so a point at 0 can have no other part")
        return size / abs(scale.value) if scale.value else limit.of_reading


def with_sums_worked_out(node: _Node, place: Place, scale_of: Callable[[Place], Scale | None]) -> _Node:
    """`node` itself where it holds no sum, and else a copy. Raises `RefusalError`."""
    found: Any = node
    if isinstance(node, Summed):
        try:
            found = node.at_scale(lambda: scale_of(place))
        except RefusalError as error:
            raise RefusalError((*place, *error.place), str(error)) from error
    if isinstance(node, BaseModel | dict):
        children = dict(node)
    elif isinstance(node, list | tuple):
        children = dict(enumerate(node))
    else:
        return node
    changed = {
        key: new
        for key, old in children.items()
        if (new := with_sums_worked_out(old, (*place, key), scale_of)) is not old
    }
    if changed and isinstance(node, BaseModel):
        found = found.model_copy(update=changed)
    elif changed:
        found = children | changed if isinstance(node, dict) else list((children | changed).values())
    return found  # type: ignore[no-any-return]
