"""A wiring as an SVG picture, from the `detail` of its prompt. It needs no colour to be read."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

_MARGIN, _BOX_WIDTH, _TITLE, _ROW, _GAP, _TRACK, _LINE = 12, 220, 26, 26, 26, 24, 19
_LEAST_CHANNEL = 260
#: Generous for a sans-serif face at 13 px.
_LETTER = 7.2
_NEW, _KEPT = 'stroke="#b3261e" stroke-width="3"', 'stroke="#444" stroke-width="1.3" stroke-dasharray="6 3"'
_FACES = "Arial, Helvetica, Liberation Sans, DejaVu Sans, sans-serif"
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")

#: A device, and one of its terminals.
_Terminal = tuple[str, str]


class _Box(NamedTuple):
    device: Mapping[str, Any]
    is_left: bool
    top: int

    @property
    def bottom(self) -> int:
        return self.top + _height(self.device)


class _Wire(NamedTuple):
    number: int
    ends: tuple[_Terminal, _Terminal]
    is_changed: bool


def wiring_svg(detail: Mapping[str, Any]) -> str:
    """Boxes stand in two columns. Each wire has a track between them, and each terminal a row of its own."""
    wires = [
        _Wire(number, ((lead["from"]["device"], a), (lead["to"]["device"], b)), lead["changed"])
        for number, lead in enumerate(detail["leads"], 1)
        for a, b in zip(lead["from"]["terminals"], lead["to"]["terminals"], strict=True)
    ]
    boxes = _boxes(detail["devices"])
    rows = {
        (box.device["name"], name): (box.is_left, box.top + _TITLE + _ROW * n + _ROW // 2)
        for box in boxes
        for n, name in enumerate(box.device["terminals"])
    }
    tracks = _tracks(wires, rows)
    channel = max(_LEAST_CHANNEL, _TRACK * (max(tracks, default=0) + 3))
    left, right = _MARGIN + _BOX_WIDTH, _MARGIN + _BOX_WIDTH + channel
    width, step = right + _BOX_WIDTH + _MARGIN, channel / (max(tracks, default=0) + 2)
    letters = int((width - 2 * _MARGIN) / _LETTER)
    head = _wrapped([f"Wiring '{detail['wiring']}'", detail["level"]], letters)
    foot = _wrapped(_notes(detail), letters)
    top = _MARGIN + _LINE * len(head) + 8
    bottom = top + max((box.bottom for box in boxes), default=0) + 8
    height = bottom + _LINE * len(foot) + _MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" font-family="{_FACES}" font-size="13">',
        f"<title>{_safe(' '.join(head))}</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        *(_text(_MARGIN, _MARGIN + _LINE * n + 14, x, bold=True) for n, x in enumerate(head)),
        f'<g transform="translate(0 {top})">',
        *_draw_wires(wires, [left + step * (track + 1) for track in tracks], rows, left, right),
        *(part for box in boxes for part in _draw_box(box, _MARGIN if box.is_left else right, rows)),
        "</g>",
        *(_text(_MARGIN, bottom + _LINE * n + 14, x) for n, x in enumerate(foot)),
        "</svg>",
    ]
    return "\n".join(parts)


def _height(device: Mapping[str, Any]) -> int:
    return _TITLE + _ROW * len(device["terminals"])


def _boxes(devices: Sequence[Mapping[str, Any]]) -> list[_Box]:
    # Half a row apart, so that no wire from the left runs into one from the right.
    free, boxes = {True: 0, False: _ROW // 2}, []
    for device in devices:
        is_left = free[True] <= free[False]
        boxes.append(_Box(device, is_left, free[is_left]))
        free[is_left] += _height(device) + _GAP
    return boxes


def _tracks(wires: Sequence[_Wire], rows: Mapping[_Terminal, tuple[bool, int]]) -> list[int]:
    """Wires within a column stay near it, the shortest nearest, so that they cross the fewest."""

    def place(index: int) -> tuple[int, int]:
        (a_left, a), (b_left, b) = (rows[end] for end in wires[index].ends)
        return (0, abs(a - b)) if a_left and b_left else (1, a) if a_left or b_left else (2, -abs(a - b))

    order = sorted(range(len(wires)), key=place)
    return [order.index(index) for index in range(len(wires))]


def _draw_wires(
    wires: Sequence[_Wire],
    tracks_x: Sequence[float],
    rows: Mapping[_Terminal, tuple[bool, int]],
    left: int,
    right: int,
) -> Iterator[str]:
    uses = Counter(end for wire in wires for end in wire.ends)
    stubs = [
        (rows[end][1], *((left, x) if rows[end][0] else (x, right)))
        for wire, x in zip(wires, tracks_x, strict=True)
        for end in wire.ends
    ]
    marks = []
    for wire, x in sorted(zip(wires, tracks_x, strict=True), key=lambda pair: pair[0].is_changed):
        (a_x, a), (b_x, b) = ((left if rows[end][0] else right, rows[end][1]) for end in wire.ends)
        style = _NEW if wire.is_changed else _KEPT
        yield f'<path d="M{a_x} {a}H{x:.1f}V{b}H{b_x}" fill="none" {style}/>'
        marks += [f'<circle cx="{x:.1f}" cy="{rows[end][1]}" r="4"/>' for end in wire.ends if uses[end] > 1]
        y = _clearest(a, b, [row for row, start, end in stubs if start - 10 < x < end + 10])
        fill, ink = ("#000", "#fff") if wire.is_changed else ("#fff", "#000")
        marks += [
            f'<rect x="{x - 9:.1f}" y="{y - 6.5:.1f}" width="18" height="13" rx="3" '
            f'fill="{fill}" stroke="#000"/>',
            f'<text x="{x:.1f}" y="{y + 4:.1f}" font-size="11" text-anchor="middle" '
            f'fill="{ink}">{wire.number}</text>',
        ]
    yield from marks


def _clearest(a: int, b: int, crossings: Sequence[int]) -> float:
    """Return the height for a wire's number: clear of all that crosses the wire, and near its middle."""
    places = [min(a, b) + _ROW * n / 4 for n in range(1, 4 * abs(a - b) // _ROW)]
    return max(places, key=lambda y: (min(_ROW / 2, *(abs(y - x) for x in crossings)), -abs(2 * y - a - b)))


def _draw_box(box: _Box, x: int, rows: Mapping[_Terminal, tuple[bool, int]]) -> Iterator[str]:
    device, letters = box.device, int((_BOX_WIDTH - 16) / _LETTER)
    size = f'width="{_BOX_WIDTH}" height="{_height(device)}"'
    yield f'<rect x="{x}" y="{box.top}" {size} rx="4" fill="#f2f2f2" stroke="#000"/>'
    title = f"{device['name']} ({device['model']})" if device["model"] else device["name"]
    yield _text(x + 8, box.top + 18, title, bold=True, letters=letters)
    edge, inward = (x + _BOX_WIDTH, -12) if box.is_left else (x, 12)
    for name in device["terminals"]:
        y = rows[device["name"], name][1]
        yield f'<circle cx="{edge}" cy="{y}" r="5" fill="#fff" stroke="#000" stroke-width="1.5"/>'
        yield _text(edge + inward, y + 4, name, anchor="end" if box.is_left else "start", letters=letters)


def _notes(detail: Mapping[str, Any]) -> list[str]:
    has_kept = not all(lead["changed"] for lead in detail["leads"])
    out = detail["out_of_circuit"]
    return [
        ("Thick: connect. Dashed: stays as it is. " if has_kept else "")
        + "Wires join only at a dot or a terminal.",
        f"Out of circuit: {', '.join(out)}." if out else "",
        *(f"Caution: {text}." for text in detail["cautions"]),
    ]


def _wrapped(texts: Sequence[str], letters: int) -> list[str]:
    return [line for text in texts for line in textwrap.wrap(text, letters)]


def _text(
    x: float, y: float, text: str, *, bold: bool = False, anchor: str = "start", letters: int = 0
) -> str:
    """Return an SVG text.

    One that is longer than `letters` is made smaller to fit, and a far longer one is cut.
    """
    size = ""
    if letters and len(text) > letters:
        text = text if len(text) <= 1.5 * letters else f"{text[: int(1.5 * letters) - 1]}…"
        size = f' font-size="{13 * letters / len(text):.1f}"'
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}"{weight}{size}>{_safe(text)}</text>'


def _safe(text: str) -> str:
    return escape(_NOT_IN_XML.sub(" ", text))
