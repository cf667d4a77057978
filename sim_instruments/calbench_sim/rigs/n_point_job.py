"""Reads an n-point job for its rig: the two instruments, and what is claimed for them at each point."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from calbench_sim.world.ageing import age_days, walked, warmed_ohm
from calbench_sim.world.data_sheet import DataSheet, Figures, size_of
from calbench_sim.world.standards import rows_of

#: The signal at a frequency point that names none.
_USUAL_AMPLITUDE_V = 1.0


class NPointClaims:
    def __init__(self, job: Mapping[str, Any]) -> None:
        entries = job["standards"]["reference"]
        entries = entries if isinstance(entries, list) else [entries]
        reference: Figures = next((x for x in entries if "rows" in x), {})
        self._rows = {x: rows_of(entries, x) for x in {point["function"] for point in job["points"]}}
        self._item = (sheet := _data_sheet(job, job["item"])) and replace(sheet, is_item=True)
        self._connection = job["connection"]
        self._reference = _data_sheet(job, reference, is_standard=True)
        #: Beside a certificate, the data sheet says only how far it moves.
        self._stability = _data_sheet(job, reference)
        self._details, self._age_days = reference, age_days(reference, job)
        self._room_c = job["room"]["temperature"] or ()
        item_kind = self._item.figures["kind"] if self._item else job["item"]["kind"]
        reference_kind = self._reference.figures["kind"] if self._reference else reference.get("kind")
        self.item_is_meter: bool = item_kind != "source"
        self.reference_is_meter: bool = reference_kind == "meter" or not self.item_is_meter
        self.item_model, self.reference_model = (
            x.figures["model"] if x else None for x in (self._item, self._reference)
        )
        self.points = [self._point(*each) for each in zip(job["points"], job["tolerances"], strict=True)]

    def _point(self, point: Figures, tolerance: list[Figures] | None) -> dict[str, Any]:
        setting = {
            **point,
            "wires": point["wires"] or (4 if point["function"] == "resistance" else None),
            "amplitude": point["amplitude"] or _USUAL_AMPLITUDE_V,
        }
        # A point's range and resolution are the item's. A source's resistance depends on the test current.
        of_reference = setting | {"range": point["reference_range"], "resolution": None}
        meter, of_meter = (self._item, setting) if self.item_is_meter else (self._reference, of_reference)
        if not point["test_current"] and meter and (promise := meter.at(of_meter)):
            setting["test_current"] = of_reference["test_current"] = promise.test_current_a
        item = self._item.at(setting) if self._item else None
        range, step = (
            point["range"] or (item and item.range),
            point["resolution"] or (item and item.resolution),
        )
        specified = item and item.half_width
        sides = [size_of(side, abs(point["value"]), range, step) for side in tolerance or ()]
        known_error, uncertainties = self._standard(of_reference)
        sheets = {"item": (self._item, setting), "reference": (self._reference, of_reference)}
        return {
            **point,
            "connection": self._connection | (point["connection"] or {}),
            "promises": {role: x and x.at(own) for role, (x, own) in sheets.items()},
            "impedances": {role: x and x.impedance(own) for role, (x, own) in sheets.items()},
            "range": range,
            "resolution": step,
            "specified": specified,
            "tolerance": specified if tolerance is None else min(sides, default=None),
            "item_zeroed": item and item.assumes_zero,
            "standard_error": known_error,
            "standard_uncertainties": uncertainties,
        }

    def _standard(self, point: Figures) -> tuple[float, dict[str, Figures]]:
        """Return the standard's certified error, and by name the uncertainties that are left."""
        if point["input"]:
            return 0.0, {}
        rows = [
            row
            for row in self._rows[point["function"]]
            if math.isclose(row["value"], point["value"])
            and all(row[key] is None or math.isclose(row[key], point[key]) for key in ("frequency", "wires"))
            and (not (row["range"] and point["range"]) or math.isclose(row["range"], point["range"]))
        ]
        if rows:
            row = min(rows, key=lambda x: ([x["frequency"], x["wires"]].count(None), x["range"] or math.inf))
            drift = row["drift"] or self._drift_of(row, point)
            ohm = row["value"] if point["function"] == "resistance" else 0.0
            warmer_ohm = ohm and warmed_ohm(self._details, ohm, row["temperature"], self._room_c)
            return row["error"] - warmer_ohm, {"reference": {**row, "drift": None}} | (
                {"drift": drift} if drift else {}
            )
        promise = self._reference and self._reference.at(point)
        if not promise:
            return 0.0, {}
        stated = {"U": promise.half_width, "k": promise.k} if promise.k else {"limit": promise.half_width}
        return 0.0, {"reference": stated}

    def _drift_of(self, row: Figures, point: Figures) -> Figures | None:
        """A limit with no error beside it is a promise for the whole interval, and no result of one day."""
        if row["is_steady"] or not self._stability or ("limit" in row and not row["states_error"]):
            return None
        sheet = self._stability
        promise = sheet.at({**point, "range": point["range"] or row["range"]}) or sheet.at(point)
        return walked(promise, self._age_days) if promise else None


def _data_sheet(
    job: Mapping[str, Any], instrument: Figures, *, is_standard: bool = False
) -> DataSheet | None:
    if not instrument.get("specification"):
        return None
    return DataSheet(
        job["specifications"][instrument["specification"]],
        instrument["interval"],
        instrument["options"] + ([] if job["zero"] else ["no-null"]),
        job["room"]["temperature"] or (),
        instrument["calibrated_at"],
        instrument.get("traceability"),
        is_standard,
    )
