"""A rig and its instruments, built from a job."""

from typing import Any

from calbench_sim.faults import Bus
from calbench_sim.instrument import SimInstrument
from calbench_sim.models import known_models
from calbench_sim.world.rig import Rig


class SimBench:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        #: By VISA address.
        self.instruments: dict[str, SimInstrument] = {}
        self._entries = self.rig.instruments() | {"room": {"model": "fluke-1620a"}}
        addresses: dict[str, str] = {}
        for role, entry in self._entries.items():
            behaviour = known_models().get(entry["model"])
            if behaviour is None:  # read by the operator
                continue
            label = entry.get("address", role)
            if label not in addresses:
                addresses[label] = behaviour.address.format(n=len(addresses) + 1)
                self.instruments[addresses[label]] = behaviour(entry["model"], role, self.rig)
            else:
                self.instruments[addresses[label]].roles.append(role)
            entry["address"] = addresses[label]
        self.bus = Bus(self.rig, self.instruments.values())

    def bench_file(self) -> dict[str, Any]:
        """The contents of a bench file for these instruments."""
        entries = {role: dict(entry) for role, entry in self._entries.items()}
        return {"format": 1, "simulated": True, "instruments": entries, **self.rig.bench_keys()}
