"""One instrument in a bench file, and the driver that it stands for."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from analysis.schema import RefusalError, Section
from drivers.clock import Timer
from drivers.instrument import Instrument, Settings
from drivers.link import Link, Trace
from drivers.ports import open_port
from drivers.registry import known_drivers, model_name

#: The model of an instrument that a person reads.
OPERATOR = "operator"


class InstrumentEntry(Section):
    model: str
    address: str | None = None
    #: The VISA address of the Prologix or AR488 adapter behind which it sits.
    adapter: str | None = None
    baud_rate: int | None = Field(default=None, gt=0)
    #: Element, phase or input. Roles with the same address share the instrument.
    channel: int | None = Field(default=None, ge=1)
    serial: str | None = None
    options: dict[str, str] = Field(default_factory=dict)

    @field_validator("model")
    @classmethod
    def _known_model(cls, typed: str) -> str:
        return OPERATOR if typed.lower() == OPERATOR else model_name(typed)

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        if self.model == OPERATOR:
            return self
        from pyvisa.rname import parse_resource_name

        for key, address in (("address", self.address or ""), ("adapter", self.adapter)):
            try:
                if address is not None:
                    parse_resource_name(address)
            except ValueError:
                raise RefusalError((key,), "expected a VISA address such as GPIB0::22::INSTR") from None
        if self.adapter and not str(self.address).upper().startswith("GPIB"):
            raise RefusalError(("address",), "behind an adapter, the address is like GPIB0::22::INSTR")
        allowed = self.driver.options
        for name, value in self.options.items():
            if name not in allowed:
                raise RefusalError(
                    ("options", name), f"{self.model} has the options: {', '.join(allowed) or 'none'}"
                )
            if value.lower() not in allowed[name]:
                raise RefusalError(("options", name), f"expected one of {', '.join(allowed[name])}")
        return self

    @property
    def driver(self) -> type[Instrument]:
        return known_drivers()[self.model]

    @property
    def location(self) -> str:
        """The same for two entries that mean one instrument."""
        from pyvisa.rname import to_canonical_name

        return " ".join(to_canonical_name(a).upper() for a in (self.adapter, self.address) if a)

    def settings(self, mains_frequency_hz: float) -> Settings:
        return Settings(self.model, mains_frequency_hz, {name: x.lower() for name, x in self.options.items()})

    def connect(
        self, role: str, mains_frequency_hz: float, manager: Any, timer: Timer, trace: Trace
    ) -> Instrument:
        """The driver on its link. Nothing is sent yet."""
        port = open_port(manager, str(self.address), self.adapter, self.driver.framing, self.baud_rate, timer)
        link = Link(f"{role} ({self.model} at {self.address})", port, timer, trace)
        return self.driver(link, self.settings(mains_frequency_hz))
