"""A meter that a laboratory describes in its bench file: a command profile."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from calbench_drivers.errors import InvalidReadingError, WrongInstrumentError
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings, smallest_range
from calbench_drivers.links.link import Link
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Output, Quantity, Reading
from calbench_drivers.sourcing import Terminals

#: Stands for the number in a reply pattern.
VALUE = "{value}"
#: What a command may contain, to be filled in from the measurement.
CHANNEL, RANGE, PULSES, CONSTANT = "{channel}", "{range}", "{pulses}", "{constant}"
WIRES, FREQUENCY = "{wires}", "{frequency}"
#: The name of the reading for resistance, where two wires need other commands than four.
TWO_WIRE = "resistance_2w"

_QUERY_S = 0.1
#: Few meters read further beyond a range's name.
_FULL_SCALE = 1.2
_MOST_ERRORS = 60
# The look-arounds keep a loose pattern such as `.*{value}` from taking only a part of the number.
_WHOLE_NUMBER = (
    r"\s*(?<![\d.][Ee])(?:(?=[+-])|(?<![\d.+-]))"
    r"(?P<value>(?:[+-] *)?(?:(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?|(?i:nan|inf)))"
    r"(?![\d.]|[Ee][+-]?\d)"
)


@dataclass(frozen=True)
class Setup:
    commands: Sequence[str]
    #: Queries, each with the pattern that its reply must match.
    confirm: Mapping[str, str]


@dataclass(frozen=True)
class Recipe:
    """How one quantity is read. `factor` takes the reply's number to the quantity's unit and sign."""

    quantity: Quantity
    setup: Setup
    query: str
    reply: str
    factor: float
    #: In ascending order; none if they are not known.
    ranges: Sequence[float] = ()
    terminals: Terminals | None = None


@dataclass(frozen=True)
class Profile:
    #: The query, and a text that its reply contains. None for an instrument that has no such query.
    identity: tuple[str, str] | None
    setup: Setup
    #: By quantity, or `TWO_WIRE`.
    recipes: Mapping[str, Recipe]
    invalid: Sequence[str]
    error_query: str | None
    framing: Framing
    timeout_s: float
    #: 0 if the query itself takes a new reading.
    update_interval_s: float
    rated: Output


class ProfileMeter(Instrument):
    profile: ClassVar[Profile]

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._selected: Setup | None = None
        self._started: Measurement | None = None
        self._fresh_at_s = 0.0

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement) or request.quantity not in cls.quantities:
            return None
        load, rated = _load(request), cls.profile.rated
        for level, most, unit in (
            (load.voltage_v, rated.voltage_v, "V"),
            (load.current_a, rated.current_a, "A"),
        ):
            if level is not None and most is not None and abs(level) > most:
                return f"{abs(level):g} {unit} is above its rated input of {most:g} {unit}"
        if (recipe := cls._find_recipe(request)) is None:
            return f"its profile has no reading of resistance with {request.wires} wires"
        size, unit, commands = cls.range_for(settings, request), request.quantity.unit, recipe.setup.commands
        if recipe.ranges and size and not any(math.isclose(size, x) for x in recipe.ranges):
            return f"it has no {size:g} {unit} range, only {', '.join(f'{x:g}' for x in recipe.ranges)}"
        if recipe.ranges and size and abs(request.expected or 0) > _FULL_SCALE * size:
            return f"{request.expected:g} {unit} would overload its {size:g} {unit} range"
        if not _frequency_hz(request) and any(FREQUENCY in x for x in commands):
            return f"its profile uses {FREQUENCY}, but the frequency is not known in advance"
        if size is None and request.expected is None and any(RANGE in x for x in commands):
            return f"its profile uses {RANGE}, but the {request.quantity} is not known in advance"
        if request.quantity is Quantity.PULSES and request.pulses and not any(PULSES in x for x in commands):
            return f"its set-up must make it count during {PULSES} of the item's pulses"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        interval_s = cls.profile.update_interval_s
        return (2 if interval_s else 1) * (interval_s + _counting_s(request)) + _QUERY_S

    @classmethod
    def range_for(cls, settings: Settings, measurement: Measurement) -> float | None:
        recipe = cls._find_recipe(measurement)
        return _range(recipe, measurement) if recipe else measurement.range

    @classmethod
    def higher_range(cls, settings: Settings, measurement: Measurement) -> Measurement | None:
        recipe, present = cls._find_recipe(measurement), cls.range_for(settings, measurement)
        size = next((x for x in recipe.ranges if x > present), None) if recipe and present else None
        return replace(measurement, range=size) if size else None

    @classmethod
    def input_facts(cls, settings: Settings, measurement: Measurement) -> InputFacts:
        recipe, rated = cls._find_recipe(measurement), cls.profile.rated
        most = {"V": rated.voltage_v, "A": rated.current_a}.get(measurement.quantity.unit)
        return InputFacts(recipe.terminals if recipe else None, most=most)

    @classmethod
    def needs_zero(cls, settings: Settings, measurement: Measurement) -> bool:
        return measurement.quantity is Quantity.RESISTANCE and measurement.wires == 2

    @classmethod
    def _find_recipe(cls, measurement: Measurement) -> Recipe | None:
        recipes = cls.profile.recipes
        recipe = recipes.get(measurement.quantity)
        if measurement.quantity is not Quantity.RESISTANCE or measurement.wires != 2:
            return recipe
        selects_wires = recipe and any(WIRES in x for x in recipe.setup.commands)
        return recipes.get(TWO_WIRE, recipe if selects_wires else None)

    def _recipe(self, measurement: Measurement) -> Recipe:
        if (recipe := self._find_recipe(measurement)) is None:
            raise self.error(f"its profile has no such reading of {measurement.quantity}")
        return recipe

    def identify(self) -> None:
        self._selected = self._started = None
        if self.profile.identity:
            query, text = self.profile.identity
            self.identity = self.link.resynchronise((), query, re.compile(re.escape(text), re.IGNORECASE))
            return
        # Without an identity query, the form of a reading is all that it can be known by.
        recipe = next(iter(self.profile.recipes.values()))
        query = _filled(recipe.query, Measurement(recipe.quantity))
        reply = self.link.resynchronise(self.profile.setup.commands, query, re.compile(r"\S"))
        if not (self._has_marker(reply) or re.fullmatch(reply_pattern(recipe.reply), reply)):
            raise WrongInstrumentError(self.link.name, f"{query} gave {reply!r}")
        self.identity = "(it has no identity query)"

    def drain_errors(self) -> list[str]:
        """Read all errors. A bare code will do, so that a status register can stand in for a queue."""
        errors: list[str] = []
        while query := self.error_query:
            reply = self.link.match(r"([+-]?\d+)(\s*,.*)?", self.link.query(query, self.profile.timeout_s))
            if int(reply[1]) == 0:
                break
            errors.append(reply[0])
            if len(errors) > _MOST_ERRORS:
                raise self.error(f"{query} never comes back to 0: {errors[0]}")
        return errors

    def initialise(self) -> None:
        self._set_up(self.profile.setup)

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        self._selected = None
        self._select(measurement)

    def arm(self, measurement: Measurement) -> None:
        """The wait for a fresh value is in `fetch`, so that it runs while the other meters integrate."""

    def start(self, measurement: Measurement) -> None:
        # One at a time: a second quantity or channel of this instrument is started by its own `fetch`.
        if self._started is None:
            self._select(measurement)
            self._started = measurement
            # The value that it completes next has already begun; the one after that has not.
            interval_s = self.profile.update_interval_s + _counting_s(measurement)
            self._fresh_at_s = self.link.timer.now_s() + 2 * interval_s
            if not self.profile.update_interval_s:
                self._ask(measurement)

    def fetch(self, measurement: Measurement) -> Reading:
        self.start(measurement)
        started, self._started = self._started, None
        if started != measurement:
            raise self.link.lost("readings must be fetched in the order in which they were started")
        if self.profile.update_interval_s:
            self.link.timer.sleep(self._fresh_at_s - self.link.timer.now_s())
            self._ask(measurement)
        raw = self.link.answer(self.profile.timeout_s + 1.5 * _counting_s(measurement))
        recipe = self._recipe(measurement)
        value = self._number_in(raw, recipe)
        # A restart, or a hand on the panel, would have undone the set-up.
        self._confirm(self.profile.setup)
        self._confirm(_setup_for(recipe, measurement))
        self.check_errors()
        return Reading(value * recipe.factor, raw)

    def _ask(self, measurement: Measurement) -> None:
        self.link.ask(_filled(self._recipe(measurement).query, measurement))

    def _select(self, measurement: Measurement) -> None:
        setup = _setup_for(self._recipe(measurement), measurement)
        if setup != self._selected:
            self._selected = None
            self._set_up(setup)
            self._selected = setup

    def _set_up(self, setup: Setup) -> None:
        if setup.commands:
            self.send(*setup.commands)
            self.check_errors()
        self._confirm(setup)

    def _confirm(self, setup: Setup) -> None:
        for query, pattern in setup.confirm.items():
            reply = self.link.query(query, self.profile.timeout_s).strip()
            if not _says(reply, pattern):
                raise self.error(f"{query} gives {reply}, not {pattern}: the setting was refused or lost")

    def _number_in(self, raw: str, recipe: Recipe) -> float:
        if not self._has_marker(raw):
            found = self.link.match(reply_pattern(recipe.reply), raw)
            if found["value"] is None or found.string[: found.start("value")].rstrip().endswith("-"):
                raise self.link.lost(f"the reply pattern finds no whole number in {raw!r}")
            value = self.reading(found["value"].replace(" ", ""), raw).value
            if not any(re.fullmatch(NUMBER, x) and float(x) == value for x in self.profile.invalid):
                return value
        raise InvalidReadingError(self.link.name, f"no valid reading ({raw.strip()})")

    def _has_marker(self, reply: str) -> bool:
        # As whole words: OL must not be found in VOLT.
        words = (re.escape(x) for x in self.profile.invalid if not re.fullmatch(NUMBER, x))
        return any(re.search(rf"(?<![A-Z]){word}(?![A-Z])", reply, re.IGNORECASE) for word in words)


def driver_for(profile: Profile) -> type[Instrument]:
    queries = [*profile.setup.confirm]
    for recipe in profile.recipes.values():
        queries += [recipe.query, *recipe.setup.confirm]
    attributes = {
        "profile": profile,
        "quantities": frozenset(x.quantity for x in profile.recipes.values()),
        "framing": profile.framing,
        "error_query": profile.error_query,
        "identity_query": profile.identity[0] if profile.identity else "",
        "harmless_queries": "|".join(re.escape(x).replace(re.escape(CHANNEL), r"\d+") for x in queries),
    }
    return type(ProfileMeter.__name__, (ProfileMeter,), attributes)


def reply_pattern(template: str) -> str:
    return template.strip().replace(VALUE, f"(?:{_WHOLE_NUMBER})")


def _says(reply: str, pattern: str) -> bool:
    """A number is compared as a number, since `10` may come back as `+1.00E+01`."""
    if re.fullmatch(NUMBER, pattern):
        return bool(re.fullmatch(NUMBER, reply)) and float(reply) == float(pattern)
    return bool(re.fullmatch(pattern, reply, re.IGNORECASE))


def _range(recipe: Recipe, measurement: Measurement) -> float | None:
    if measurement.range or not recipe.ranges:
        return measurement.range
    level = recipe.ranges[-1] if measurement.expected is None else measurement.expected
    return smallest_range(recipe.ranges, level) or recipe.ranges[-1]


def _frequency_hz(measurement: Measurement) -> float:
    return measurement.load.frequency_hz if measurement.load else 0.0


def _setup_for(recipe: Recipe, measurement: Measurement) -> Setup:
    measurement = replace(measurement, range=_range(recipe, measurement))
    return Setup(
        [_filled(command, measurement) for command in recipe.setup.commands],
        {_filled(query, measurement): _filled(x, measurement) for query, x in recipe.setup.confirm.items()},
    )


def _filled(command: str, measurement: Measurement) -> str:
    size = measurement.range or abs(measurement.expected or 0)
    fields: dict[str, float] = {CHANNEL: measurement.channel or 1, RANGE: size}
    fields |= {WIRES: measurement.wires, FREQUENCY: _frequency_hz(measurement)}
    if measurement.pulses:
        fields |= {PULSES: measurement.pulses.count, CONSTANT: measurement.pulses.constant_per_kwh}
    for field, value in fields.items():
        command = command.replace(field, f"{value:.12g}")
    return command


def _counting_s(request: Output | Measurement) -> float:
    """How long a pulse comparison takes, with the wait for its first pulse."""
    pulses = request.pulses if isinstance(request, Measurement) else None
    return (pulses.count + 1) * pulses.period_s if pulses else 0.0


def _load(measurement: Measurement) -> Output:
    if measurement.load:
        return measurement.load
    unit, expected = measurement.quantity.unit, measurement.expected
    return Output(expected if unit == "V" else None, expected if unit == "A" else None)
