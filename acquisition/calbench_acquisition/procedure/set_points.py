"""A block's set points, each with what its source's driver knows of it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure.blocks import Block, Request
from calbench_drivers.roles import Output
from calbench_drivers.sourcing import OutputFacts


class SetPoint(NamedTuple):
    role: str
    output: Output
    facts: OutputFacts


def set_points(bench: Bench, requests: Iterable[Request]) -> Iterator[SetPoint]:
    """For requests that follow each other without a standby: the first current fixes the post for all."""
    first_currents: dict[str, Output] = {}
    for role, output in requests:
        if isinstance(output, Output):
            if output.current_a is not None:
                first_currents.setdefault(role, output)
            yield SetPoint(role, output, output_facts(bench, role, output, first_currents.get(role)))


def output_facts(bench: Bench, role: str, output: Output, first: Output | None = None) -> OutputFacts:
    """Nothing is known of an output that is set by hand."""
    entry = bench.instruments.get(role)
    if entry is None or entry.model == OPERATOR:
        return OutputFacts()
    return entry.driver.output_facts(entry.settings(bench.mains_frequency), output, first)


def with_cautions(block: Block, bench: Bench) -> Block:
    """The block, warning of each set point that its source may refuse."""
    texts = [
        f"the {role} ({bench.instruments[role].model}) may refuse {output}: {caution}"
        for role, output, facts in set_points(bench, block.requests)
        for caution in facts.cautions
    ]
    return replace(block, warnings=(*block.warnings, *texts)) if texts else block
