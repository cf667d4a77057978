"""Specifications on standard output, as tables and as JSON."""

from collections.abc import Iterator, Mapping
from typing import Any

from calbench.cli.terminal import new_table, output_console
from calbench_analysis.quantities.prefixes import prefixed
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.lookup import Setting, SpecifiedLimit, evidence_of
from calbench_analysis.standards.specification import Evidence, Footnote, Interval, Specification, Table

_UNCONFIRMED = "UNCONFIRMED: compare these figures with the maker's before you rely on them"


def library_json(library: Mapping[str, Specification]) -> dict[str, Any]:
    entries = [_summary(name, spec) for name, spec in library.items()]
    return {"format": 1, "names": list(library), "specifications": entries}


def tables_json(name: str, spec: Specification, function: Function | None) -> dict[str, Any]:
    document = spec.model_dump(mode="json", exclude_defaults=True, exclude={"points"})
    tables = [table for table in document["tables"] if function in (None, table["function"])]
    return document | {"format": 1, "tables": tables} | _summary(name, spec)


def limit_json(name: str, setting: Setting, limit: SpecifiedLimit) -> dict[str, Any]:
    return {
        "format": 1,
        "name": name,
        "function": str(setting.function),
        "value": setting.value,
        "limit": limit.half_width,
        "unit": setting.function.symbol,
        "range": limit.range,
        "interval": limit.interval,
        "temperature": limit.temperature,
        "confidence": limit.confidence,
        "k": limit.k,
        "source": limit.source,
        "evidence": str(limit.evidence),
        "unconfirmed": limit.is_unconfirmed,
        "relative": limit.is_relative,
        "traceability": _traceability(setting, limit),
        "notes": list(limit.notes),
        "warnings": warnings_of(limit),
    }


def warnings_of(limit: SpecifiedLimit) -> list[str]:
    return [*([_UNCONFIRMED] if limit.is_unconfirmed else []), *(x.text for x in limit.caveats)]


def print_library(library: Mapping[str, Specification]) -> None:
    table = new_table("Name", "Instrument", "Functions", "Confidence", "Evidence")
    for name, spec in library.items():
        functions = ", ".join(spec.functions)
        table.add_row(
            name, spec.description, functions, _confidence(spec.confidence, spec.k), _evidence(spec)
        )
    output_console().print(table)


def print_tables(spec: Specification, function: Function | None) -> None:
    console = output_console()
    console.print(", ".join(filter(None, (spec.title, spec.description))), style="bold")
    lines = [
        *([_UNCONFIRMED] if spec.evidence is Evidence.UNCONFIRMED else []),
        f"Source ({spec.evidence}): {spec.source}",
        f"Confidence: {_confidence(spec.confidence, spec.k)}",
        *(_interval(name, interval) for name, interval in spec.intervals.items()),
        *(
            [f"Each kelvin beyond adds {_share(spec.share_per_kelvin)} of the limit"]
            if spec.share_per_kelvin
            else []
        ),
        *spec.notes,
        *(f"Option {name}: {meaning}" for name, meaning in spec.options.items()),
    ]
    console.print(*lines, sep="\n")
    for table in spec.tables:
        if function in (None, table.function):
            console.print()
            console.print(_rows(spec, table))
            console.print(*_remarks(table), sep="\n")


def print_limit(setting: Setting, limit: SpecifiedLimit) -> None:
    text = setting.function.text
    share = f" ({_share(limit.half_width / abs(setting.value))})" if setting.value else ""
    on_range = f" on the {text(limit.range)} range" if limit.range else ""
    mark = " UNCONFIRMED" if limit.is_unconfirmed else ""
    print(f"±{text(limit.half_width, 6)}{share} at {text(setting.value)}{on_range}{mark}")
    print(
        f"For {limit.interval}, at {limit.temperature}. Confidence: {_confidence(limit.confidence, limit.k)}."
    )
    if limit.is_relative:
        factory = _traceability(setting, limit)
        added = "" if factory is None else f"; the factory's adds {text(factory, 6)}"
        print(f"This leaves out the uncertainty of the instrument's own calibration{added}.")
    print(*limit.notes, f"Source ({limit.evidence}): {limit.source}", sep="\n")


def _summary(name: str, spec: Specification) -> dict[str, Any]:
    return {
        "name": name,
        "kind": spec.kind,
        "functions": [str(function) for function in spec.functions],
        "confidence": spec.confidence,
        "source": spec.source,
        "evidence": str(spec.evidence),
        "unconfirmed": "unconfirmed" in _evidence(spec).lower(),
    }


def _traceability(setting: Setting, limit: SpecifiedLimit) -> float | None:
    if not limit.is_relative or limit.traceability is None:
        return None
    return float(f"{limit.traceability * abs(setting.value):.12g}")


def _evidence(spec: Specification) -> str:
    found = dict.fromkeys(evidence_of(spec, table, entry) for table in spec.tables for entry in table.entries)
    return ", ".join(x.upper() if x is Evidence.UNCONFIRMED else x for x in found)


def _confidence(confidence: float | None, k: float | None) -> str:
    return f"{100 * confidence:g} % (k = {k:g})" if confidence else "not stated, so rectangular"


def _share(share: float) -> str:
    return f"{share * 1e6:.4g} ppm" if share < 1e-3 else f"{share * 100:.4g} %"


def _interval(name: str, interval: Interval) -> str:
    band = (
        interval.temperature.text
        if interval.temperature
        else f"within {interval.within:g} K of its calibration"
    )
    return f"{name}: {band}{', relative to the calibration standards' if interval.relative else ''}"


def _rows(spec: Specification, table: Table) -> Any:
    label = table.function.label
    title = ", ".join(filter(None, (label[0].upper() + label[1:], *table.options, table.units)))
    shown = new_table("Range", "Band", *table.columns, "Remarks", title=title)
    for row in table.rows:
        entry = next(entry for entry in table.entries if entry.row is row)
        cells = [str(cell) for cell in row.limits]
        cells = cells if len(cells) > 1 else [cells[0] * (column in entry.limits) for column in table.columns]
        remarks = (
            "UNCONFIRMED" if evidence_of(spec, table, entry) is Evidence.UNCONFIRMED else "",
            "typical" if row.typical else "",
            row.reach,
            *row.holds,
            row.wires and f"{row.wires}-wire",
            row.test_currents and f"test current {row.test_currents.text}",
            row.after and f"after {row.after:g} s",
            *row.notes,
        )
        band = row.band.text if row.band else ""
        shown.add_row(", ".join(row.range), band, *cells, "; ".join(str(x) for x in remarks if x))
    return shown


def _remarks(table: Table) -> Iterator[str]:
    if any(row.range for row in table.rows):
        yield f"A range goes {table.reach}" + "".join(f"; specified {span}" for span in table.holds)
    if table.amplitude:
        yield f"For signals {table.amplitude.text}"
    if table.most_volt_hertz:
        yield f"Up to {table.most_volt_hertz:g} V·Hz"
    if table.zero:
        yield "The meter is zeroed" + (" for 2 wires" if table.zero == "2-wire" else "")
    if table.traceability:
        yield f"The factory's traceability adds {_share(table.traceability)}"
    if table.confidence:
        yield f"Confidence: {_confidence(table.confidence, table.k)}"
    yield from (_interval(name, interval) for name, interval in table.intervals.items())
    yield from map(_footnote, table.footnotes)
    yield from table.notes
    if table.source:
        yield f"Source: {table.source}"


def _footnote(note: Footnote) -> str:
    where = (
        note.range and f"on the {', '.join(note.range)} range",
        note.value,
        note.band and note.band.text,
        note.amplitude and f"signals of {note.amplitude.text}",
        note.wires and f"{note.wires}-wire",
        note.options and f"with {' and '.join(note.options)}",
        note.without and f"without {' or '.join(note.without)}",
    )
    effects = (
        note.add and f"add {', '.join(map(str, note.add))}",
        note.of_excess and f"add {_share(note.of_excess)} of the excess",
        note.square and f"add {_share(note.square)} × (value / {note.at})²",
        note.over_test_current and f"add {prefixed(note.over_test_current, 'V')} / test current",
        note.times != 1 and f"multiply by {note.times:g}",
    )
    condition, effect = (", ".join(str(x) for x in parts if x) for parts in (where, effects))
    return f"- {condition or 'always'}: {effect}"
