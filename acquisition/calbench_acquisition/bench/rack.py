"""The bench's instruments, connected; and the one way to switch all their outputs off."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.errors import InputError
from calbench_drivers.clock import Timer
from calbench_drivers.errors import LinkError
from calbench_drivers.instrument import Instrument
from calbench_drivers.roles import Source

#: (role, direction, text)
BusLog = Callable[[str, str, str], None]


def visa_manager(bench: Bench) -> Any:
    import pyvisa

    try:
        return pyvisa.ResourceManager(bench.visa)
    except (OSError, ValueError) as error:
        raise InputError(f"the VISA library '{bench.visa}' cannot be loaded: {error}", key="visa") from error


class Rack:
    def __init__(
        self, bench: Bench, manager: Any, timer: Timer, log: BusLog = lambda _r, _d, _t: None
    ) -> None:
        #: By role. Roles at one address share a driver; those that the operator reads have none.
        self.instruments: dict[str, Instrument] = {}
        by_location: dict[str, Instrument] = {}
        for role, entry in bench.instruments.items():
            if entry.model != OPERATOR:
                if entry.location not in by_location:
                    by_location[entry.location] = entry.connect(
                        role, bench.mains_frequency, manager, timer, partial(log, role)
                    )
                self.instruments[role] = by_location[entry.location]
        self.sources = {role: x for role, x in self.distinct().items() if isinstance(x, Source)}

    def distinct(self) -> dict[str, Instrument]:
        """Each instrument once, under its first role; sources first, since they may have been left on."""
        first_roles: dict[Instrument, str] = {}
        for role, instrument in self.instruments.items():
            first_roles.setdefault(instrument, role)
        return {first_roles[x]: x for x in sorted(first_roles, key=lambda x: not isinstance(x, Source))}

    def make_safe(self) -> dict[str, str]:
        """Every source to standby, whatever the others do. Returns, by role, why one is not confirmed off."""
        # First tell them all, so that a dead or slow one keeps no other waiting with its output on.
        for role, source in self.sources.items():
            with suppress(Exception):
                _begin_standby(self.instruments[role], source)
        failures = {}
        for role, source in self.sources.items():
            try:
                source.standby()
            except Exception as error:
                failures[role] = str(error)
        return failures

    def close(self) -> None:
        for instrument in self.instruments.values():
            instrument.close()


def _begin_standby(instrument: Instrument, source: Source) -> None:
    try:
        source.begin_standby()
    except LinkError:
        instrument.link.port.reset()
        instrument.send(*instrument.preamble())
        source.begin_standby()
