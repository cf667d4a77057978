"""Going from one wiring to the next: the relays that make it, or what the operator is told."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from calbench_acquisition.bench.benches import POST_ROUTE, Bench
from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.procedure.operator import Prompt
from calbench_acquisition.procedure.wiring import End, Port, Wiring


class Sheet(NamedTuple):
    """One wiring, for printing."""

    title: str
    text: str
    detail: dict[str, Any]


def relays(bench: Bench, wiring: Wiring) -> list[int]:
    """Return the relays to close: those of the wiring's route, and those that choose its current's post."""
    if wiring.name not in bench.routes:
        return []
    feed = wiring.current_feed
    of_post = bench.routes.get(POST_ROUTE + feed.post, []) if feed and feed.post else []
    return [*bench.routes[wiring.name], *of_post]


def needs_operator(bench: Bench, wiring: Wiring, before: Wiring | None) -> bool:
    """Leads that were put on by hand must also come off by hand, before a route takes over."""
    return wiring != before and any(x and x.name not in bench.routes for x in (wiring, before))


def wiring_prompt(bench: Bench, wiring: Wiring, before: Wiring | None) -> Prompt:
    detail = described(bench, wiring, before)
    is_switched = any(x.is_source for x in bench.instruments.values())
    # Of a source that is switched by hand, a new run knows nothing.
    lead_in = "The outputs are off. " if is_switched or before else "See that the source is off. "
    return Prompt("wiring", lead_in + "\n".join(instructions(detail)), detail)


def sheets(bench: Bench, blocks: Sequence[Block]) -> Iterator[Sheet]:
    """One for each change of wiring, in the run's order."""
    before = None
    for block in blocks:
        if block.wiring and block.wiring != before:
            if needs_operator(bench, block.wiring, before):
                prompt = wiring_prompt(bench, block.wiring, before)
                yield Sheet(block.key, prompt.text, prompt.detail)
            else:
                closed = ", ".join(map(str, relays(bench, block.wiring)))
                heading = f"Made by closing the relays {closed}." if closed else "This wiring is permanent."
                detail = described(bench, block.wiring, None)
                leads = [f"  {n}. {x['text']}" for n, x in enumerate(detail["leads"], 1)]
                yield Sheet(block.key, "\n".join([heading, *leads]), detail)
            before = block.wiring


def described(bench: Bench, wiring: Wiring, before: Wiring | None) -> dict[str, Any]:
    """Return, as JSON, all that the prompt's text and the picture are made from."""
    if before and before.name in bench.routes and bench.routes[before.name]:
        before = None  # its relays are open, so none of it is left
    old, new = ([str(lead) for lead in x.leads] if x else [] for x in (before, wiring))
    closed = relays(bench, wiring)
    # A lead that stayed would bypass the relays.
    kept = set() if closed else {*old} & {*new}
    return {
        "wiring": wiring.name,
        "by_hand": wiring.name not in bench.routes,
        "relays": closed,
        "before": before.name if before and old else None,
        "devices": list(_devices(wiring)),
        "leads": [
            {"from": _end(lead.start), "to": _end(lead.end), "text": text, "changed": text not in kept}
            for lead, text in zip(wiring.leads, new, strict=True)
        ],
        "disconnect": [text for text in old if text not in kept],
        "out_of_circuit": list(wiring.out),
        "first": wiring.first,
        "last": wiring.last,
        "level": wiring.level,
        "cautions": list(wiring.cautions),
    }


def _devices(wiring: Wiring) -> Iterator[dict[str, Any]]:
    """The source first; and each device's terminals by kind and by phase, with a shared one last."""
    by_device: dict[str, list[Port]] = {x.device: [] for x in wiring.feeds if x in wiring.ports}
    for port in wiring.ports:
        by_device.setdefault(port.device, []).append(port)
    for name, ports in by_device.items():
        kinds = [port.stress for port in ports]
        in_order = sorted(
            (kinds.index(x.stress), re.findall(r"\d", x.terminals[0]), n) for n, x in enumerate(ports)
        )
        backwards = dict.fromkeys(x for *_, n in reversed(in_order) for x in reversed(ports[n].terminals))
        yield {"name": name, "model": ports[0].model, "terminals": list(reversed(backwards))}


def _end(end: End) -> dict[str, Any]:
    return {"device": end.port.device, "terminals": list(end.terminals)}


def instructions(detail: dict[str, Any]) -> Iterator[str]:
    name = detail["wiring"]
    deed = f"{'Make the' if detail['by_hand'] else 'Restore the permanent'} wiring '{name}'"
    if detail["relays"]:
        deed = (
            f"Take off all leads that were put on by hand, and put the bench's own back: relays make '{name}'"
        )
    yield f"{deed}. {detail['first']}".strip()
    if detail["disconnect"]:
        yield "Disconnect:"
        yield from (f"  - {text}" for text in detail["disconnect"])
    leads = [] if detail["relays"] else list(enumerate(detail["leads"], 1))
    for is_changed, heading in (
        (True, "Connect:" if detail["before"] else "Connect these, and nothing else:"),
        (False, "Leave as they are:"),
    ):
        if lines := [f"  {n}. {x['text']}" for n, x in leads if x["changed"] == is_changed]:
            yield from (heading, *lines)
    if detail["out_of_circuit"]:
        yield f"Out of circuit: {', '.join(detail['out_of_circuit'])}."
    yield from (f"Caution: {text}." for text in detail["cautions"])
    yield from filter(None, (detail["last"], detail["level"]))
