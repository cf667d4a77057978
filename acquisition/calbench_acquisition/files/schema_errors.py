"""Pydantic's refusals of a file, in plain words."""

from typing import Any

from pydantic import BaseModel, ValidationError

from calbench_analysis.schema import Place, RefusalError
from calbench_analysis.spelling import allowed_at, closest, keys_in, suggestion

_EXPECTED = {
    "dict": "keys and values",
    "model": "keys and values",
    "list": "a list",
    "tuple": "a list",
    "is": "a list",
    "sequence": "a list",
    "set": "a list",
    "string": "a text",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
}
_MOST_PROBLEMS = 100
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def explained(invalid: ValidationError, schema: type[BaseModel], data: Any) -> list[tuple[Place, str]]:
    """Return the place and the cause of each problem, the most telling first."""
    # A misspelt key also shows up as a missing one; the misspelling is the news.
    problems = sorted(invalid.errors(include_url=False), key=lambda p: p["type"] != "extra_forbidden")
    return [_explain(problem, schema, data) for problem in problems[:_MOST_PROBLEMS]]


def _explain(problem: Any, schema: type[BaseModel], data: Any) -> tuple[Place, str]:
    place = place_of(problem)
    inner = problem.get("ctx", {}).get("error")
    if isinstance(inner, RefusalError):
        return (*place, *inner.place), str(inner)
    if problem["type"] == "extra_forbidden":
        return place, _unknown_key(schema, place, value_at(data, place[:-1]))
    if problem["type"] == "missing":
        return place, "this item is missing" if isinstance(place[-1], int) else "this key is missing"
    if problem["input"] is None:
        return place, "this has no value"
    return place, str(inner) if isinstance(inner, Exception) else _in_words(problem, value_at(data, place))


def place_of(problem: Any) -> Place:
    # Names of a union's members are part of pydantic's path, but not of the file.
    return tuple(part for part in problem["loc"] if not (isinstance(part, str) and _is_member(part)))


def _is_member(part: str) -> bool:
    return part == "[key]" or part.startswith(
        ("function-", "constrained-", "list[", "dict[", "tuple[", "json-or-", "lax-or-")
    )


def value_at(data: Any, place: Place) -> Any:
    for part in place:
        try:
            data = data if isinstance(data, str) else data[part]
        except (LookupError, TypeError):
            return None
    return data


def _unknown_key(schema: type[BaseModel], place: Place, section: Any) -> str:
    keys = list(keys_in(allowed_at(schema, place[:-1])))
    unused = [key for key in keys if not (isinstance(section, dict) and key in section)]
    typed = str(place[-1])[:100]
    for candidates in (unused, keys):
        alike = (
            x
            for x in sorted(candidates)
            if min(len(x), len(typed)) > 2 and (x.startswith(typed) or typed.startswith(x))
        )
        if close := closest(typed, candidates, 0.65) or next(alike, None):
            return f"unknown key; did you mean '{close}'?"
    return f"unknown key; the keys here are {', '.join(keys)}" if keys else "unknown key"


def _in_words(problem: Any, typed: Any) -> str:
    kind, context = problem["type"], problem.get("ctx", {})
    collections: dict[type, str] = {dict: "keys and values", list: "a list"}
    found = collections.get(type(typed), f"'{str(typed or problem['input'])[:60]}'")
    for bound, words in _BOUNDS.items():
        if bound in context:
            if context[bound] == 0 and bound == "ge":
                return f"{found} is negative, which this cannot be"
            return f"{found} is out of range: it must be {words} {context[bound]:g}"
    if kind in ("enum", "literal_error"):
        choices = [choice.strip("'") for choice in context["expected"].replace(" or ", ", ").split(", ")]
        return f"expected {context['expected']}, not {found}{suggestion(str(typed), choices)}"
    if kind.endswith(("too_short", "too_long")):
        what = "character(s)" if kind.startswith("string") else "item(s)"
        limit = (
            f"at least {context['min_length']}"
            if "min_length" in context
            else f"at most {context['max_length']}"
        )
        return f"expected {limit} {what}"
    expected = _EXPECTED.get(kind.partition("_")[0])
    if expected and kind != "string_pattern_mismatch":
        return f"expected {expected}, not {found}"
    return str(problem["msg"]).replace("Input should", "should")
