"""Inputs that see the load through the job's instrument transformers."""

from dataclasses import replace

from calbench_acquisition.procedure.devices import passing_on
from calbench_acquisition.procedure.wiring import Ceiling, Lead, Port, parallel, series
from calbench_analysis.standards.transformers import BehindTransformers


class Secondaries:
    """Gathers the leads on the secondary side while a wiring is put together."""

    def __init__(self) -> None:
        self.leads: list[Lead] = []
        self._has_current = False

    def ahead_of(
        self,
        port: Port,
        standard: BehindTransformers,
        phase: int | None = None,
        ceilings: tuple[Ceiling, ...] = (),
    ) -> Port:
        """What goes into the load's circuit: the transformer if there is one, and else `port` itself.

        `ceilings` hold on the primary side.
        """
        transformer = standard.transformers.get(port.stress or "")
        if transformer is None:
            return replace(port, ceilings=(*ceilings, *port.ceilings))
        name = f"{port.device}'s {port.stress} transformer{f' L{phase}' if phase else ''}"
        primary = Port(f"{name} {transformer.ratio:g}:1", ("P1", "P2"), port.stress, ceilings=ceilings)
        primary = passing_on(primary, ("S1", "S2"), 1 / transformer.ratio, port.stress)
        self.leads += (series if port.stress == "current" else parallel)(primary.out, port)
        self._has_current |= port.stress == "current"
        return primary

    @property
    def advice(self) -> str:
        return "Never open a current transformer's secondary under load." if self._has_current else ""
