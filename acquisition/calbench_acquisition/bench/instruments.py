"""One instrument in a bench file, and the driver that it stands for."""

import re
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from calbench_acquisition.bench import sampling as pairs
from calbench_acquisition.bench.profiles import ProfileSection
from calbench_analysis.schema import Key, RefusalError, Section
from calbench_analysis.spelling import in_lower_case
from calbench_drivers.clock import Timer
from calbench_drivers.instrument import Instrument, Settings
from calbench_drivers.links.link import Link, Trace
from calbench_drivers.links.port import FlowControl, Parity
from calbench_drivers.links.ports import open_port
from calbench_drivers.links.transports import Transport, transport_of
from calbench_drivers.profile import driver_for
from calbench_drivers.registry import driver_named, model_name
from calbench_drivers.roles import Measurement, Source

#: The model of an instrument that a person reads.
OPERATOR = "operator"
#: The model of an instrument whose commands are in the bench file.
PROFILE = "profile"

_SERIAL_KEYS = ("baud_rate", "data_bits", "parity", "stop_bits", "flow_control")
_BEHIND_ADAPTER = re.compile(r"GPIB\d*::([12]?\d|30)(::INSTR)?", re.IGNORECASE)


class InstrumentEntry(Section):
    model: Annotated[str, Key(help='"operator" for one that is read or set by hand.')]
    address: Annotated[str | None, Key(help="Its VISA address.", example="GPIB0::22::INSTR", common=True)] = (
        None
    )
    #: The VISA address of the Prologix or AR488 adapter behind which it sits.
    adapter: Annotated[
        str | None, Key(help="The Prologix or AR488 adapter that it sits behind.", example="ASRL3::INSTR")
    ] = None
    baud_rate: int | None = Field(default=None, gt=0, le=4_000_000)
    #: The rest of a serial line's settings. What is left out is as the model leaves the factory.
    data_bits: int | None = Field(default=None, ge=7, le=8)
    parity: Parity | None = None
    stop_bits: int | None = Field(default=None, ge=1, le=2)
    flow_control: FlowControl | None = None
    #: Element, phase or input. Roles with the same address share the instrument.
    channel: Annotated[int | None, Key(help="Element, phase or input.")] = Field(default=None, ge=1)
    serial: Annotated[str | None, Key("Serial number", "For the record.")] = None
    options: dict[str, str] = Field(default_factory=dict)
    sampling: Annotated[
        pairs.Sampling | None, Key(help="Makes this 3458A the voltage meter of a sampling pair.")
    ] = None
    profile: Annotated[
        ProfileSection | None,
        Key("Command profile", 'The commands of a meter that has no driver, with the model "profile".'),
    ] = None

    @field_validator("model")
    @classmethod
    def _known_model(cls, typed: str) -> str:
        if typed.strip().lower() in (OPERATOR, PROFILE):
            return typed.strip().lower()
        name = model_name(typed)
        driver_named(name)
        return name

    @field_validator("parity", "flow_control", mode="before")
    @classmethod
    def _as_manuals_write_it(cls, typed: Any) -> Any:
        return re.sub(r"[ /-]", "_", typed.strip().lower()) if isinstance(typed, str) else typed

    @field_validator("options", mode="before")
    @classmethod
    def _options_in_any_case(cls, typed: Any) -> Any:
        return in_lower_case(typed)

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        if (self.model == PROFILE) != (self.profile is not None):
            raise RefusalError(("profile",), f"'model: {PROFILE}' and the key profile go together")
        if self.sampling and self.model != pairs.MODEL:
            raise RefusalError(("sampling",), f"only a {pairs.MODEL} samples")
        self._check_options()
        if self.model != OPERATOR:
            self._check_addresses()
            self._check_channel()
        return self

    def _check_options(self) -> None:
        allowed = {} if self.model == OPERATOR else self.driver.options
        for name, value in self.options.items():
            if name not in allowed:
                raise RefusalError(
                    ("options", name), f"{self.model} has the options: {', '.join(allowed) or 'none'}"
                )
            if value.lower() not in allowed[name]:
                raise RefusalError(("options", name), f"expected one of {', '.join(allowed[name])}")

    def _check_addresses(self) -> None:
        address = self.address or ""
        _check_address("address", address)
        if self.adapter is not None:
            _check_address("adapter", self.adapter)
            if not re.fullmatch(r"ASRL.*|TCPIP.*::SOCKET", self.adapter, re.IGNORECASE):
                cause = "an adapter's address is like ASRL3::INSTR or TCPIP0::HOST::1234::SOCKET"
                raise RefusalError(("adapter",), cause)
            if not _BEHIND_ADAPTER.fullmatch(address):
                cause = "behind an adapter, the address is like GPIB0::22::INSTR, from 0 to 30"
                raise RefusalError(("address",), cause)
        # A baud rate is ignored elsewhere, since bench files that have one there must still load.
        keys = [key for key in self._serial_line if key != "baud_rate"]
        if keys and transport_of(self.adapter or address) is not Transport.SERIAL:
            raise RefusalError((keys[0],), "only a serial port, or an adapter on one, has this setting")
        if not self.profile or transport_of(address).carries_messages:
            return
        if not self.driver.framing.read_termination:
            cause = "there is no EOI on a serial port or a socket, so a reply must end with LF, CR or CRLF"
            raise RefusalError(("profile", "read_termination"), cause)
        if not self.profile.identity:
            cause = (
                "this key is missing; without it, a late reply can be recognised only on GPIB, USB or VXI-11"
            )
            raise RefusalError(("profile", "identity"), cause)

    def _check_channel(self) -> None:
        if self.channel is None:
            return
        if self.profile and self.channel > 1 and not self.profile.selects_channel:
            raise RefusalError(("channel",), "no command of the profile contains {channel}")
        settings = self.settings(50.0)
        for quantity in sorted(self.driver.quantities):
            cause = self.driver.refusal(settings, Measurement(quantity, channel=self.channel))
            if not cause or cause == self.driver.refusal(settings, Measurement(quantity)):
                return
        if self.driver.quantities:
            raise RefusalError(("channel",), f"not possible with {self.model}: {cause}")

    @cached_property
    def driver(self) -> type[Instrument]:
        if self.sampling:
            return pairs.driver_for(self.sampling)
        return driver_for(self.profile.as_profile()) if self.profile else driver_named(self.model)

    @property
    def is_source(self) -> bool:
        """Whether it is a source that calbench switches."""
        return self.model != OPERATOR and issubclass(self.driver, Source)

    @property
    def location(self) -> str:
        """The same for two entries that mean one instrument."""
        from pyvisa.rname import to_canonical_name

        return " ".join(to_canonical_name(a).upper() for a in (self.adapter, self.address) if a)

    @property
    def _serial_line(self) -> dict[str, Any]:
        return {key: value for key in _SERIAL_KEYS if (value := getattr(self, key)) is not None}

    @property
    def why_no_samples(self) -> tuple[str, str] | None:
        """The key that keeps binary records from coming over its link, and why."""
        if not (self.adapter or transport_of(self.address or "").is_gpib):
            return "address", "they need GPIB: a card, a VXI-11 gateway, or a Prologix or AR488 adapter"
        if self.data_bits == 7:
            return "data_bits", "they need 8 data bits"
        if self.flow_control == "xon_xoff":
            return "flow_control", "XON and XOFF would be taken out of them"
        return None

    def is_set_up_like(self, other: Self) -> bool:
        """Whether one driver can serve both entries."""
        mine, theirs = ((x.settings(50.0), x.profile, x.sampling, x._serial_line) for x in (self, other))
        return mine == theirs

    def settings(self, mains_frequency_hz: float) -> Settings:
        return Settings(self.model, mains_frequency_hz, {name: x.lower() for name, x in self.options.items()})

    def connect(
        self, role: str, mains_frequency_hz: float, manager: Any, timer: Timer, trace: Trace
    ) -> Instrument:
        """The driver on its link. Nothing is sent yet."""
        port = open_port(
            manager, str(self.address), self.adapter, self.driver.framing, self._serial_line, timer
        )
        link = Link(f"{role} ({self.model} at {self.address})", port, timer, trace)
        return self.driver(link, self.settings(mains_frequency_hz))


def _check_address(key: str, address: str) -> None:
    from pyvisa.rname import parse_resource_name

    if address.upper().startswith("PRLGX"):
        # pyvisa-py lets such an adapter wait only 50 ms for a reading.
        raise RefusalError((key,), "name a Prologix adapter as in adapter: TCPIP0::HOST::1234::SOCKET")
    if port := re.fullmatch(r"COM(\d+)|(/dev/\S+)", address, re.IGNORECASE):
        raise RefusalError((key,), f"as a VISA address, this port is ASRL{port[1] or port[2]}::INSTR")
    try:
        parse_resource_name(address)
    except (ValueError, IndexError):
        raise RefusalError((key,), "expected a VISA address such as GPIB0::22::INSTR") from None
