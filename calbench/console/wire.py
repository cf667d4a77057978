"""The form of the API's documents."""

from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator

API_FORMAT = 1
Document = dict[str, Any]


def document(**fields: Any) -> Document:
    return {"format": API_FORMAT, **fields}


class Body(BaseModel):
    """A request. A misspelt field is refused, since a default in its place could start the wrong run."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=2000)

    @field_validator("*")
    @classmethod
    def _is_text(cls, value: Any) -> Any:
        if isinstance(value, str) and "\0" in value:
            raise ValueError("a NUL is no part of any text")
        return value
