"""The old forms of stored data, and how each becomes today's. No other module knows them.

A store is append-only and chained by hash, so its records stay as they are and are upgraded when read.
The sentences below are those that earlier releases stored. They must never follow a change of the catalogue.
"""

import re
from collections.abc import Mapping
from typing import Any

from calbench_acquisition.files.documents import nodes, parse_document
from calbench_analysis.notices import AS_STORED, Notice
from calbench_analysis.quantities.parsing import split_quantity

_OVERDUE = re.compile(
    r"The standard '(?P<standard>.*?)' is past its due date, (?P<due>[\d-]+), on (?P<day>[\d-]+)"
    r"(?:\.|\. Used anyway: (?P<reason>.*)|(?P<warned>; a certificate stays a draft until .*))",
    re.DOTALL,
)
_MISMATCH = re.compile(
    r"The serial number of the (?P<role>.+?) is (?P<stated>.+) in the job \((?P<key>.+?)\), "
    r"but (?P<source>the bench file gives|the instrument reports) (?P<found>.+?)"
    r"(?:\. Used anyway: (?P<reason>.*)|; a run at the bench would stop for such a difference)",
    re.DOTALL,
)
_SERIAL_SOURCES = {"the bench file gives": "bench_files", "the instrument reports": "instruments"}
_POINT = "(?P<point>.+?): "
#: By code, how each sentence began. Its figures are not needed, since it is shown as it was stored.
_BEGINNINGS = {
    # Departures, and remarks on the readings. They come first, since they may quote anybody's words.
    "cycle.repeated": rf"(?:{_POINT})?.*(?:The cycle was repeated|a cycle was repeated after a fault)\.$",
    "point.given_up": rf"{_POINT}.* The point was given up after \d+ failure",
    "point.measured_again": "(?P<point>.+?) was measured again: ",
    "change.point_left_out": "Point (?P<point>.+) of the original job is left out",
    "run.resumed": r"The run was resumed \(",
    "run.other_bench_file": "The run was resumed with another bench file",
    "load.unconfirmed": f"{_POINT}no meter on this bench confirms ",
    "energy.other_constant": f"{_POINT}the reference's constant is ",
    "energy.not_timed": f"{_POINT}the energy meter was not timed",
    "reading.still_drifting": f"{_POINT}the reading was still drifting ",
    "converter.unsettled_in_u": rf"{_POINT}the \w+ converter had not settled.* U is wider for it",
    "converter.unsettled": rf"{_POINT}the \w+ converter (?:had not settled|moved )",
    "item.still_warming": rf"{_POINT}the item's \w+ was still drifting ",
    "table.rows_not_measured": r".+: \d+ row\(s\) were not measured ",
    "table.rows_passed_over": r".+: \d+ row\(s\) ",
    "table.cells_empty": r".+: \d+ cell\(s\) ",
    # Doubts of the job, which are worked out again.
    "standard.marked": "the certificate of the standard .* is marked ",
    "pace.least_repeats_unused": "`least_repeats` has no effect ",
    "pace.saves_nothing": "`pace: adaptive` saves no time here, since `least_repeats` ",
    "pace.series_prescribed": "`pace: adaptive` saves no time here",
    "pace.every_cycle_taken": "every cycle is taken, since ",
    "transformer.error_unstated": "U leaves out the .* transformer of ",
    "sampling_pair.other_frequency": "the errors of the sampling pair's ",
    "wattmeters.same_serial": "wattmeters with the same serial number ",
    "reference.angle_unstated": f"{_POINT}U holds only if the reference's systematic limit ",
    "reference.sign_unclear": ".+: the reference's certified figure is added ",
    "shunt.temperatures_unstated": "the table of shunt .* does not say at what temperature ",
    "specification.wider_band": "two of the standard's bands meet at ",
    "specification.partly_unconfirmed": "The figures for the .* are unconfirmed at ",
    "specification.unconfirmed": "The figures for the .* are unconfirmed",
    "specification.not_zeroed": ".+: the limit of the .* assumes that it is zeroed",
    "specification.test_current_assumed": ".+: the 2-wire limit of the .* depends on the test current",
    "specification.other_test_current": ".+: the limit of the .* holds for a test current of ",
    "example.alike": "the same as in an example",
    "example.details_left": "a certificate stays a draft while these are still the example's",
    # The bench and the computer.
    "bench.old_errors": r"the \S+ held old errors: ",
    "bench.load_may_be_on": "THE LOAD SET BY HAND MAY STILL BE ON",
    "bench.source_may_be_on": r"THE \S+ MAY STILL BE ON",
    "bench.switched_off": "(?:calbench|the watchdog) put every source in standby",
    "bench.not_switched_off": "(?:calbench|the watchdog) could not confirm standby",
    "bench.would_be_damaged": "THIS WOULD DAMAGE A REAL BENCH",
    "computer.not_kept_awake": "this computer could not be kept awake",
    "operator.took_back": "the operator took back the typed reading ",
    "end.no_readings": "no readings for ",
    "end.no_results_left": "no results for ",
    "end.original_unfinished": "the original run did not finish ",
}


def notice_in(body: dict[str, Any]) -> Notice:
    """Return the notice of a warning, a departure or a given-up point. Format 1 has only its `text`."""
    if "notice" in body:
        return Notice.from_json(body["notice"])
    return _from_sentence(body["text"], body.get("brief"))


def cause_in(body: dict[str, Any]) -> Notice | None:
    """Return why a run ended. Format 1 has only the words, as `cause`."""
    if "notice" in body:
        return Notice.from_json(body["notice"])
    return _from_sentence(body["cause"]) if body["cause"] else None


def header(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a run's first record in today's form. Its `format` stays as it is stored."""
    if stored.get("format") != 1:
        return stored
    upgraded = {"formulas": 1, **stored}
    if amends := stored.get("amends"):
        upgraded["amends"] = amends = amends | {
            "changes": [_as_stored("words.stated", None, x).as_json() for x in amends.get("changes", ())],
            "shortfall": (text := amends.get("shortfall")) and _from_sentence(text).as_json(),
        }
        if "serials" in amends:
            amends["serials"] = [(role, x, _SERIAL_SOURCES[source]) for role, x, source in amends["serials"]]
    if found := stored.get("as_found"):
        upgraded["as_found"] = found | {
            "departures": [_from_sentence(x).as_json() for x in found["departures"]]
        }
    return upgraded


def lineage(kept: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return what a run keeps of an earlier one with its `states`. It once kept the last hash alone."""
    if "states" in kept:
        return kept
    numbers = kept.get("numbers") or [None]
    states = [(kept["hash"], 0, x, bool(x) and x == kept.get("last_issued")) for x in numbers]
    return {"changes": [], **kept, "calibration": [kept["hash"]], "states": states}


def subject(stored: Mapping[str, Any], first_hash: str) -> dict[str, Any]:
    """Return what an issue once did not say of its calibration, from its run's first record."""
    item = parse_document(stored["job"], "job.yaml").data.get("item") or {}
    earlier = [lineage(x.get("lineage", x)) for key in ("amends", "as_found") if (x := stored.get(key))]
    calibration = [mark for x in earlier for mark in x["calibration"]] or [first_hash]
    return {"calibration": calibration, "item": item.get("serial")}


def job(data: Any) -> bool:
    """Respell the data of a job that a run has kept as text alone. Tell whether a figure's sign is unclear.

    An energy meter's `correction` was added to the measured error, so it is the reference's error. An
    explicit `null` was passed over in some of the standards' keys.
    """
    standards, is_unclear = data.get("standards"), False
    for place, node in list(nodes(standards)):
        if isinstance(node, dict):
            for key in [key for key, value in node.items() if value is None]:
                del node[key]
            if data.get("method") == "energy-meter" and place[:1] == ("reference",) and "correction" in node:
                node["reference_error"] = node.pop("correction")
                is_unclear |= bool(split_quantity(node["reference_error"])[0])
    return is_unclear


def doubts_of_job(header: Mapping[str, Any]) -> list[Notice]:
    """Return what an old run's job left in doubt, and today's reading of it no longer shows."""
    text = header.get("job", "")
    if "resolved" in header or "energy-meter" not in text or not job(parse_document(text, "job.yaml").data):
        return [Notice.from_json(x) for x in header.get("doubts", ())]
    return [Notice.of("reference.sign_unclear")]


def dcc_setting_key(label: str) -> str:
    """Return the key of a setting in a DCC from before settings had refTypes, by its English name."""
    return label.partition(",")[0].lower().removesuffix(" angle").replace(" ", "_")


def dcc_phases(description: str | None) -> int:
    """Such a DCC gives the number of phases only in a point's description."""
    return 3 if (description or "").startswith("3×") else 1


def dcc_ratio(description: str | None) -> str | None:
    """Such a DCC gives a divider's ratio only in the description of the method."""
    found = re.search(r"the ratio K = (\d[-+\d.e]*\d|\d)", description or "")
    return found[1] if found else None


def _from_sentence(text: str, brief: str | None = None) -> Notice:
    if found := _OVERDUE.fullmatch(text):
        overdue = Notice.of("overdue", standard=found["standard"], due=found["due"], day=found["day"])
        if found["reason"] is not None:
            return Notice.of("overdue.allowed", overdue=overdue, reason=found["reason"])
        return Notice.of("overdue.warned", overdue=overdue) if found["warned"] else overdue
    if found := _MISMATCH.fullmatch(text):
        parameters = {name: found[name] for name in ("role", "stated", "key", "found")}
        mismatch = Notice.of(f"serial.not_the_{_SERIAL_SOURCES[found['source']]}", **parameters)
        if found["reason"] is not None:
            return Notice.of("serial.allowed", mismatch=mismatch, reason=found["reason"])
        return Notice.of("serial.in_dry_run", mismatch=mismatch)
    for code, beginning in _BEGINNINGS.items():
        if found := re.match(beginning, text, re.DOTALL):
            return _as_stored(code, found.groupdict().get("point"), text, brief)
    # A sequence put its point before whatever it said. The draft rules pass over a name that is no point's.
    found = re.match(_POINT, text)
    return _as_stored("words.stated" if found else "words.advice", found and found["point"], text, brief)


def _as_stored(code: str, point: str | None, text: str, brief: str | None = None) -> Notice:
    return Notice.of(code, point, **{AS_STORED: [text, brief or text]})
