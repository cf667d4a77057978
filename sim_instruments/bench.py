"""A rig and its instruments, built from a job."""

import importlib
from collections.abc import Mapping
from typing import Any

from sim_instruments.faults import Bus
from sim_instruments.instrument import SimInstrument, known_models
from sim_instruments.rig import Clock, Rig


class SimBench:
    def __init__(self, job: Mapping[str, Any], clock: Clock, seed: int, session: int = 0) -> None:
        module = importlib.import_module(f"sim_instruments.rigs.{job['method'].replace('-', '_')}")
        self.rig: Rig = module.RIG(job, clock, seed, session)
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
