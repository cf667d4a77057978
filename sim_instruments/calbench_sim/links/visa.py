"""The simulated instruments as a VISA library, in which waiting costs virtual time only."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import pyvisa
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa_sim.devices import Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from calbench_sim.clock import VirtualClock
from calbench_sim.faults import Bus
from calbench_sim.instrument import SimInstrument

_MESSAGE_S = 0.002
_library_numbers = itertools.count()


class _Library(SimVisaLibrary):  # type: ignore[misc]
    clock: VirtualClock
    instruments: Mapping[str, SimInstrument]
    deliver: Callable[[SimInstrument, str], None]

    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()
        self._opened: dict[int, SimInstrument] = {}

    def open(self, session: Any, resource_name: str, *args: Any, **kwargs: Any) -> Any:
        if resource_name not in self.instruments:
            raise pyvisa.VisaIOError(StatusCode.error_resource_not_found)
        handle, status = super().open(session, resource_name, *args, **kwargs)
        self._opened[handle] = self.instruments[resource_name]
        return handle, status

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        self.clock.sleep(_MESSAGE_S)
        self.deliver(self._opened[session], data.decode("ascii"))
        return len(data), StatusCode.success

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        outbox = self._opened[session].outbox
        timeout_s = self.get_attribute(session, ResourceAttribute.timeout_value)[0] / 1000
        now_s = self.clock.monotonic_s()
        if not outbox or outbox[0][0] > now_s + timeout_s:
            self.clock.sleep(timeout_s)
            raise pyvisa.VisaIOError(StatusCode.error_timeout)
        due_s, reply = outbox.popleft()
        if due_s > now_s:
            self.clock.sleep(due_s - now_s)
        if len(reply) > count:
            outbox.appendleft((due_s, reply[count:]))
            return reply[:count], StatusCode.success_max_count_read
        return reply, StatusCode.success

    def clear(self, session: Any) -> StatusCode:
        self._opened[session].device_clear()
        return StatusCode.success

    def flush(self, session: Any, mask: Any) -> StatusCode:
        """As on a serial port: only what has already arrived is dropped."""
        outbox = self._opened[session].outbox
        while outbox and outbox[0][0] <= self.clock.monotonic_s():
            outbox.popleft()
        return StatusCode.success


def resource_manager(
    instruments: Mapping[str, SimInstrument], clock: VirtualClock, bus: Bus | None = None
) -> pyvisa.ResourceManager:
    # pyvisa caches libraries by path, so each bench gets a name of its own.
    library: Any = _Library(f"bench-{next(_library_numbers)}")
    library.clock, library.instruments = clock, instruments
    library.deliver = bus.deliver if bus else lambda instrument, message: instrument.receive(message)
    for address, instrument in instruments.items():
        library.devices.add_device(address, instrument.settings.device)
    return pyvisa.ResourceManager(library)
