"""One query to one instrument, for finding out how it really answers."""

from contextlib import suppress
from dataclasses import dataclass

from calbench_acquisition.bench.bench_lock import holding_bench
from calbench_acquisition.bench.benches import BenchFile
from calbench_acquisition.bench.instruments import OPERATOR, InstrumentEntry
from calbench_acquisition.bench_control.held_bench import connected_rack
from calbench_acquisition.errors import InputError
from calbench_drivers.commissioning import COMMON_QUERIES, SCPI_METER_QUERIES, is_one_query_of
from calbench_drivers.errors import ForbiddenCommandError, InstrumentError
from calbench_drivers.instrument import Instrument
from calbench_drivers.registry import known_drivers
from calbench_drivers.roles import Source, Switch

#: A profile or another package's driver may stand for a source-meter, which these switch on, or for a
#: scanner, whose relays they close.
_MAY_ACT = r":?(MEAS|READ).*|.*@.*"


@dataclass(frozen=True)
class Reply:
    #: None if there was none.
    reply: str | None
    #: The instrument's error queue afterwards, and whatever else went wrong.
    errors: list[str]


def is_harmless(entry: InstrumentEntry, command: str) -> bool:
    """Return whether the command is known to be a mere query. Not looking dangerous is not enough."""
    driver = entry.driver
    own = (driver.identity_query, driver.error_query)
    if command.strip().upper() in (x.upper() for x in own if x):
        return is_one_query_of(".+", command)
    if entry.profile and is_one_query_of(_MAY_ACT, command):
        return False
    if driver.harmless_queries and is_one_query_of(driver.harmless_queries, command):
        return True
    # In an older language, each letter of a SCPI word can be a command.
    if driver.identity_query.upper() != "*IDN?":
        return False
    if is_one_query_of(COMMON_QUERIES, command):
        return True
    if issubclass(driver, Source | Switch) or (driver.harmless_queries and not entry.profile):
        return False
    if entry.model not in known_drivers() and is_one_query_of(_MAY_ACT, command):
        return False
    return is_one_query_of(SCPI_METER_QUERIES, command)


def ask(bench_file: BenchFile, role: str, command: str, timeout_s: float) -> Reply:
    """Raises `InputError`, with the command unsent, unless it is harmless and the bench is free."""
    bench = bench_file.bench
    entry = bench.instruments.get(role)
    if entry is None:
        cause = f"no instrument has the role '{role}'; there are {', '.join(bench.instruments)}"
        raise bench_file.document.error(("instruments",), cause)
    if entry.model == OPERATOR:
        raise bench_file.document.error(("instruments", role), "the operator reads this one")
    refusal = InputError(
        f"{command!r} was not sent. Only one query at a time is, and only one that is known not to switch "
        f"on, move a relay, change a range or adjust anything on a {entry.model}",
        key="COMMAND",
    )
    if not is_harmless(entry, command):
        raise refusal
    with holding_bench(bench), connected_rack(bench) as rack:
        try:
            return put(rack.instruments[role], command.strip(), timeout_s)
        except ForbiddenCommandError as error:
            raise refusal from error


def put(instrument: Instrument, query: str, timeout_s: float) -> Reply:
    """The instrument is identified but not set up, so it answers for the state in which it was left."""
    instrument.link.guard(query)
    reply = None
    try:
        instrument.identify()
    except InstrumentError as error:
        return Reply(None, [str(error)])
    try:
        reply = instrument.link.query(query, timeout_s)
        return Reply(reply, instrument.drain_errors())
    except InstrumentError as error:
        errors = [str(error)]
    # Silence is how most instruments refuse a query, and their error queue says why.
    with suppress(InstrumentError):
        instrument.identify()
        errors += instrument.drain_errors()
    return Reply(reply, errors)
