"""A block's set points, each with what its source's driver knows of it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure.blocks import Block, Request
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.notices import Notice
from calbench_drivers.roles import Channel, Output
from calbench_drivers.sourcing import OutputFacts


class SetPoint(NamedTuple):
    role: str
    output: Output
    facts: dict[Channel, OutputFacts]


def source_for(bench: Bench, role: str, output: Output) -> str:
    """Return `role`, or `BY_HAND` where the bench has no instrument there that has enough phases."""
    entry = bench.instruments.get(role)
    if entry is None or entry.model == OPERATOR or (entry.is_source and output.phases > entry.driver.lines):
        return BY_HAND
    return role


def set_points(bench: Bench, requests: Iterable[Request]) -> Iterator[SetPoint]:
    """Yield the set points of requests with no standby between them.

    The first current fixes the post for all.
    """
    first_currents: dict[str, Output] = {}
    for role, output in requests:
        if isinstance(output, Output):
            if output.current_a is not None:
                first_currents.setdefault(role, output)
            yield SetPoint(role, output, output_facts(bench, role, output, first_currents.get(role)))


def output_facts(
    bench: Bench, role: str, output: Output, first: Output | None = None
) -> dict[Channel, OutputFacts]:
    """Return what the driver knows of each channel. Nothing is known of one that is set by hand."""
    found, entry = dict.fromkeys(output.channels, OutputFacts()), bench.instruments.get(role)
    if entry and entry.is_source and all(x.function in entry.driver.makes for x in found):
        settings = entry.settings(bench.mains_frequency)
        return {x: entry.driver.output_facts(settings, output, x, first) for x in found}
    return found


def with_cautions(block: Block, bench: Bench) -> Block:
    """The block, warning of each set point that its source may refuse."""
    notices = [
        Notice.of(
            "bench.may_refuse",
            role=role,
            model=bench.instruments[role].model,
            output=str(output),
            cause=caution,
        )
        for role, output, by_channel in set_points(bench, block.requests)
        for facts in by_channel.values()
        for caution in facts.cautions
    ]
    return replace(block, warnings=(*block.warnings, *notices)) if notices else block
