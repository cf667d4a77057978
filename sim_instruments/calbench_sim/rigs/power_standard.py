"""The AC/DC transfer bench: a calibrator, two thermal converters, shunts, and the meters around them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy

from calbench_sim.world.accessories import PhaseMeterInputs, post_routes
from calbench_sim.world.damage import Fed
from calbench_sim.world.physics import Lag, draw_error
from calbench_sim.world.rig import Drive, Rig, Sense
from calbench_sim.world.source import Calibrator

_RELAYS = [100 * slot + n for slot in (1, 2, 3) for n in range(1, 19)]
_RATING_OVER_NOMINAL = 1.1


def _looked_up(
    rows: Sequence[Mapping[str, Any]], key: str, point: Mapping[str, Any], axes: Sequence[str]
) -> tuple[float, list[Mapping[str, Any]]]:
    """A certificate's `key` at a point, and the rows that it rests on."""
    axes = [axis for axis in axes if rows[0][axis] is not None]
    if not axes:
        return rows[0][key], [rows[0]]
    places = sorted({row[axes[0]] for row in rows})
    value = 0.0
    used: list[Mapping[str, Any]] = []
    for index, place in enumerate(places):
        weight = numpy.interp(point[axes[0]], places, numpy.arange(len(places)) == index)
        if weight > 1e-9:
            part, more = _looked_up([row for row in rows if row[axes[0]] == place], key, point, axes[1:])
            value, used = value + float(weight) * part, used + more
    return value, used


def _tabulated(
    rig: Rig, name: str, rows: Sequence[Mapping[str, Any]], key: str, point: Mapping[str, Any], *axes: str
) -> tuple[float, float]:
    """The stated value at a point, and a true error from the least certain of the rows around it."""
    value, used = _looked_up(rows, key, point, axes)
    stream = " ".join([name, *(f"{point[axis]:g}" for axis in axes)])
    # One stream for all the rows, so that the widest gives the largest error.
    return value, max((draw_error(rig.hidden(stream), row) for row in used), key=abs)


class ThermalConverter:
    """Stands for a set of converters, of which the one that suits the nearest nominal level is in use."""

    TIME_CONSTANT_S = 2.5
    EMF_AT_NOMINAL_V = 7e-3
    #: A calibrator's output is dead for so long when it changes function or polarity.
    GAP_S = 0.4

    def __init__(self, rig: Rig, name: str) -> None:
        certificate = rig.job["standards"]["thermal_converters"][name]
        rng = rig.hidden(f"{name} converter")
        # Levels within a tenth of each other share a converter, so that trimming never changes it.
        levels = {point[name] for point in rig.job["points"]}
        self._nominals = [
            level for level in levels if not any(level / 1.1 < other < level for other in levels)
        ]
        table = certificate["table"]
        everywhere = None if table else certificate["difference"] + draw_error(rng, certificate)
        self._differences = {
            (point[name], point["frequency"]): (
                sum(_tabulated(rig, f"{name} converter", table, "difference", point, name, "frequency"))
                if everywhere is None
                else everywhere
            )
            for point in rig.job["points"]
        }
        self._reversal = rng.choice((-1, 1)) * rng.uniform(100e-6, 250e-6)
        self._drift_per_s = rng.gauss(0, 0.02e-6)
        self._exponent = (certificate["exponent"] or rng.uniform(1.85, 2.0)) * (1 + rng.gauss(0, 0.002))
        self._heat = Lag(self.TIME_CONSTANT_S)
        self._mode: tuple[bool, bool] | None = None

    def feed(self, level: float | None, frequency_hz: float, at_s: float) -> None:
        mode = (bool(frequency_hz), level > 0) if level else None
        if mode != self._mode:
            self._heat.aim(0.0, at_s)
            at_s += self.GAP_S
        self._mode = mode
        if level:
            nominal = min(self._nominals, key=lambda candidate: abs(math.log(abs(level) / candidate)))
            if frequency_hz:
                nearest = min(
                    self._differences, key=lambda at: abs(at[0] / level - 1) + abs(at[1] / frequency_hz - 1)
                )
                effect = 1 / (1 + self._differences[nearest])
            else:
                effect = 1 + math.copysign(1, level) * self._reversal / 2
            self._heat.aim((abs(level) * effect / nominal) ** self._exponent, at_s)

    def emf_v(self, at_s: float, ripple: float) -> float:
        drift = math.exp(self._drift_per_s * at_s)
        return self.EMF_AT_NOMINAL_V * self._heat.value(at_s) * math.pow(ripple, self._exponent) * drift


class Shunt:
    TIME_CONSTANT_S = 900.0

    def __init__(self, rig: Rig, name: str) -> None:
        self._certificate = certificate = rig.job["standards"]["shunts"][name]
        #: The true resistance at 20 °C, by current.
        self._true_ohm = {}
        rows = certificate["table"]
        for point in (point for point in rig.job["points"] if point["shunt"] == name):
            stated_ohm, error = (
                _tabulated(rig, f"shunt {name}", rows, "resistance", point, "current")
                if rows
                else (certificate["resistance"], draw_error(rig.hidden(f"shunt {name}"), certificate))
            )
            self._true_ohm[point["current"]] = stated_ohm * (1 + error)
        self.most_a = max(self._true_ohm, default=1.0)
        # A shunt for more power is built larger.
        self._kelvin_per_watt = min(0.8, 6 / (self.most_a**2 * certificate["resistance"]))
        self._rig = rig
        self._rise_k = Lag(self.TIME_CONSTANT_S)

    def feed(self, current_a: float, at_s: float) -> None:
        self._rise_k.aim(current_a**2 * self._certificate["resistance"] * self._kelvin_per_watt, at_s)

    def temperature_c(self, at_s: float) -> float:
        return self._rig.room(at_s)[0] + self._rise_k.value(at_s)

    def resistance_ohm(self, current_a: float, at_s: float) -> float:
        above_k, stated = self.temperature_c(at_s) - 20, self._certificate
        nearest_a = min(self._true_ohm, key=lambda level: abs(level - abs(current_a)), default=None)
        at_20_ohm = self._true_ohm.get(nearest_a, stated["resistance"])
        return float(at_20_ohm + above_k * (stated["alpha"] + above_k * stated["beta"]))


class PowerStandardRig(Rig):
    def build(self) -> None:
        standards = self.job["standards"]
        self._source = Calibrator(self)
        self._converters = {name: ThermalConverter(self, name) for name in ("voltage", "current")}
        self._shunts = {name: Shunt(self, name) for name in standards["shunts"]}
        self._thermometer_error_k = draw_error(self.hidden("thermometer"), standards["thermometer"])
        # Where in its limit each DVM range lies. The DVM was adjusted against the voltage standard.
        self._dvm_place = {
            r["range"]: self.hidden(f"dvm {r['range']:g}").uniform(-1, 1) for r in standards["dvm"]["ranges"]
        }
        # Lying alike on this share of benches, the ranges have just the job's correlation.
        if self.hidden("dvm correlation").random() < self.job["dvm_correlation"]:
            self._dvm_place = dict.fromkeys(self._dvm_place, self.hidden("dvm").uniform(-1, 1))
        self._thermal_offset_v = self.hidden("dvm offset").gauss(0, 0.4e-6)
        self._item_errors = {
            name: {
                p[name]: self.hidden(f"item {name} {p[name]:g}").gauss(0, 35e-6) for p in self.job["points"]
            }
            for name in ("voltage", "current")
        }
        self._phase_errors_deg = {
            p["phase"] % 360: self._draw_phase_error_deg(p["phase"]) for p in self.job["points"]
        }

    def instruments(self) -> dict[str, dict[str, Any]]:
        models = {
            "source": "fluke-5522a",
            "dvm": "hp-3458a",
            "detector": "keysight-34420a",
            # Above the COM5003's highest range, the operator reads the item.
            "item": "zera-com5003" if max(p["voltage"] for p in self.job["points"]) <= 480 else "operator",
            "phase_meter": "keysight-53230a",
            "thermometer": "fluke-1502a",
            "switch": "keysight-34970a",
        }
        return {role: {"model": model} for role, model in models.items()}

    def bench_keys(self) -> dict[str, Any]:
        voltage, current = (
            f"{_RATING_OVER_NOMINAL * max(point[name] for point in self.job['points']):.4g} {unit}"
            for name, unit in (("voltage", "V"), ("current", "A"))
        )
        ranges_v = self.job["standards"]["thermal_converters"]["voltage"]["ranges"]
        wirings = ["voltage_standard", *([f"voltage/{size:g}V" for size in ranges_v] or ["voltage"])]
        wirings += [f"{kind}/{shunt}" for shunt in self._shunts for kind in ("current", "power")]
        ratings: dict[str, Any] = {
            "relays": {"voltage": voltage, "current": current},
            "item": {"dc": True},
            **self._phase_inputs().ratings(),
            "voltage_converter": {"voltage": voltage},
            "current_converter": {"current": current},
            **{
                name: {"current": f"{_RATING_OVER_NOMINAL * s.most_a:.4g} A"}
                for name, s in self._shunts.items()
            },
        }
        # Wirings beyond the last relay are left to the operator.
        routes = {name: [relay] for name, relay in zip(wirings, _RELAYS, strict=False)}
        routes |= post_routes(point["current"] for point in self.job["points"])
        return {"limits": {"voltage": voltage, "current": current}, "ratings": ratings, "routes": routes}

    def truth(self) -> dict[str, dict[str, float]]:
        return {point["name"]: self._truth_at(point) for point in self.job["points"]}

    def inputs(self, drive: Drive) -> Iterator[Fed]:
        kind, _, part = (self.wiring or "").partition("/")
        volts, amperes, standards = drive.voltage_v or 0.0, drive.current_a or 0.0, self.job["standards"]
        converters = standards["thermal_converters"]
        if kind == "voltage":
            yield from (Fed(role, "V", volts) for role in ("item", "dvm"))
            yield Fed("voltage_converter", "V", volts, converters["voltage"]["rating"])
            yield Fed("voltage_converter", "V", volts, float(part.removesuffix("V")) if part else None)
        if kind not in ("current", "power"):
            return
        across_v = amperes * standards["shunts"][part]["resistance"]
        yield Fed("item", "A", amperes)
        yield Fed(part, "A", amperes, standards["shunts"][part]["rating"])
        if kind == "current":
            yield Fed("current_converter", "A", amperes, converters["current"]["rating"])
            yield Fed("dvm", "V", across_v)
            return
        yield Fed("item", "V", volts)
        yield from self._phase_inputs().fed(drive, self.leads, standards["shunts"][part]["resistance"])

    def burden_ohm(self, role: str) -> float:
        kind, _, part = (self.wiring or "").partition("/")
        if kind not in ("current", "power"):
            return super().burden_ohm(role)
        standards = self.job["standards"]
        converter_ohm = standards["thermal_converters"]["current"]["resistance"] or 0.0
        return self.closed_loop_ohm(
            role, standards["shunts"][part]["resistance"] + converter_ohm * (kind == "current")
        )

    def _phase_inputs(self) -> PhaseMeterInputs:
        standards = self.job["standards"]
        across_v = (x["current"] * standards["shunts"][x["shunt"]]["resistance"] for x in self.job["points"])
        return PhaseMeterInputs(self.job, standards, max(across_v))

    def changed(self, at_s: float) -> None:
        self._source.changed(at_s)
        kind, shunt = self._wired()
        drive = self._source.steady() or Drive(None, None)
        for name, level in (("voltage", drive.voltage_v), ("current", drive.current_a)):
            self._converters[name].feed(level if kind == name else None, drive.frequency_hz, at_s)
        for other in self._shunts.values():
            other.feed((drive.current_a or 0.0) if other is shunt else 0.0, at_s)

    def indicate(self, sense: Sense) -> float:
        kind, shunt = self._wired()
        drive, ripple = self._source.steady() or Drive(None, None), self._source.ripple(sense.at_s)
        volts = (drive.voltage_v or 0.0) * ripple if kind in ("voltage", "power") else 0.0
        amperes = (drive.current_a or 0.0) * ripple if shunt else 0.0
        if sense.role == "detector":
            return self._converters[kind].emf_v(sense.at_s, ripple) if kind in self._converters else 0.0
        if sense.quantity == "temperature":
            celsius = shunt.temperature_c(sense.at_s) if shunt else self.room(sense.at_s)[0]
            return celsius + self._thermometer_error_k
        if sense.quantity == "dc_voltage":
            across_v = amperes * shunt.resistance_ohm(amperes, sense.at_s) if shunt else volts
            if kind == "voltage_standard":
                across_v = self._voltage_standard_v(sense.range)
            return self._dvm_shows_v(0.0 if drive.frequency_hz else across_v, sense.range)
        if sense.quantity == "phase":
            if not (volts and amperes and drive.frequency_hz):
                return math.nan
            nominal = min(
                self._phase_errors_deg, key=lambda angle: abs(math.remainder(angle - drive.phase_deg, 360))
            )
            return drive.phase_deg + self._phase_errors_deg[nominal]
        name, level = ("voltage", volts) if sense.quantity == "ac_voltage" else ("current", amperes)
        errors = self._item_errors[name]
        return abs(level) * (1 + errors[min(errors, key=lambda nominal: abs(nominal - abs(level)))])

    def _wired(self) -> tuple[str, Shunt | None]:
        kind, _, part = (self.wiring or "").partition("/")
        return kind, self._shunts.get(part) if kind in ("current", "power") else None

    def _standard_limit(self) -> float:
        stated = self.job["standards"]["voltage_standard"]
        if stated["limit"] is not None:
            return float(stated["limit"])
        return float(stated["u"] if stated["u"] is not None else stated["U"] / stated["k"]) * math.sqrt(3)

    def _voltage_standard_v(self, range_v: float | None) -> float:
        stated_v = self.job["standards"]["voltage_standard"]["value"] or 10.0
        return float(stated_v * (1 - self._dvm_place.get(range_v, 0.0) * self._standard_limit()))

    def _dvm_shows_v(self, volts: float, range_v: float | None) -> float:
        for row in self.job["standards"]["dvm"]["ranges"]:
            if row["range"] == range_v and volts:
                of_reading = self._standard_limit() + row["a"] + (12e-12 * volts**2 if range_v == 1000 else 0)
                limit_v = of_reading * abs(volts) + row["b"] * range_v
                volts += self._dvm_place[range_v] * math.copysign(limit_v, volts)
        return volts + self._thermal_offset_v

    def _draw_phase_error_deg(self, nominal_deg: float) -> float:
        rows = sorted(self.job["standards"]["phase_meter"], key=lambda row: row["phase"])
        angles = [row["phase"] for row in rows]
        angle = next(
            a for a in (nominal_deg, nominal_deg + 360, nominal_deg - 360) if angles[0] <= a <= angles[-1]
        )
        return sum(_tabulated(self, "phase meter", rows, "error", {"phase": angle}, "phase"))

    def _truth_at(self, point: Mapping[str, Any]) -> dict[str, float]:
        voltage, current = (self._item_errors[name][point[name]] for name in ("voltage", "current"))
        # Per unit of true apparent power.
        true_deg = self._source.actual_phase_deg(point["phase"])
        shown_deg = true_deg + self._phase_errors_deg[point["phase"] % 360]
        true_w = math.cos(math.radians(true_deg))
        shown_w = (1 + voltage) * (1 + current) * math.cos(math.radians(shown_deg))
        return {
            "voltage_error": 100 * voltage,
            "current_error": 100 * current,
            "power_error": 100 * (shown_w - true_w) / true_w,
            "power_error_apparent": 1e6 * (shown_w - true_w),
        }
