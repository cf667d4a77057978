"""The analysis of sampled records on standard output."""

import math
from collections.abc import Sequence
from typing import Any

from calbench.calculators.waveforms import WaveformAnalysis
from calbench.cli.budget_table import print_budget, print_statement
from calbench.cli.terminal import new_table, output_console
from calbench.views.numbers import with_unit
from calbench_analysis.standards.sampling_pair import DELAY_DRIFT

_MOST_HARMONICS = 10
#: In standard deviations of the noise; and as a share of the fundamental.
_STANDS_OUT, _LEAST_SHARE = 5, 1e-7


def print_analysis(analysis: WaveformAnalysis, *, budgets: bool) -> None:
    waveform, samples, console = analysis.waveform, analysis.samples, output_console()
    aperture = f"aperture {samples.aperture_s * 1e6:g} µs" if samples.aperture_s else "no aperture correction"
    console.print(
        f"{samples.values.shape[1]} samples at {waveform.rate_hz:.9g} Hz, {aperture}: "
        f"{waveform.periods:.2f} periods of {waveform.frequency_hz:.9g} Hz\n"
    )
    table = new_table("", *(f">{name}" for name in samples.names))
    channels = list(zip(waveform.channels, analysis.units, strict=True))
    for label, key, digits in (
        ("RMS", "rms", 9),
        ("fundamental", "fundamental_rms", 9),
        ("DC", "dc", 4),
        ("not periodic", "residual_rms", 3),
    ):
        table.add_row(label, *(with_unit(f"{getattr(x, key):#.{digits}g}", unit) for x, unit in channels))
    table.add_row("THD", *(f"{100 * x.distortion:.3g} %" for x, _ in channels))
    shares = {
        order: [abs(x.harmonics[order - 1]) / x.fundamental_rms for x, _ in channels]
        for order in range(2, len(waveform.channels[0].harmonics) + 1)
    }
    floors = [max(_STANDS_OUT * x.scatter, _LEAST_SHARE) for x, _ in channels]
    seen = [order for order, found in shares.items() if any(map(float.__gt__, found, floors))]
    for order in sorted(sorted(seen, key=lambda order: -max(shares[order]))[:_MOST_HARMONICS]):
        table.add_row(f"harmonic {order}", *(f"{100 * x:.3g} %" for x in shares[order]))
    console.print(table)
    if len(channels) == 2:
        console.print()
        _print_both(analysis, budgets=budgets)


def _print_both(analysis: WaveformAnalysis, *, budgets: bool) -> None:
    waveform, console = analysis.waveform, output_console()
    for result in analysis.results:
        if budgets:
            print_budget(console, result)
        print_statement(console, result)
        console.print(end="\n" if budgets else "")
    if analysis.is_one_signal:
        delay_ns, u_ns = waveform.delay_s * 1e9, analysis.delay_u_s * 1e9
        measured = f"value: {delay_ns:.1f} ns, u: {math.ceil(10 * u_ns) / 10:.1f} ns"
        console.print(f"delay: {{{measured}, drift: {{limit: {DELAY_DRIFT}}}}}")
    elif not analysis.results:
        is_power = tuple(analysis.units) == ("V", "A")
        for label, value, unit in (
            ("power", waveform.power, "W" if is_power else ""),
            ("reactive power", waveform.reactive_power, "var" if is_power else ""),
            ("power factor", waveform.power_factor, ""),
        ):
            console.print(f"{label:16}{with_unit(f'{value:#.9g}', unit)}")
        sense = "lags" if waveform.phase_deg >= 0 else "leads"
        console.print(f"{'phase':16}{waveform.phase_deg:.6f}° (the current {sense})")


def print_records(records: Sequence[dict[str, Any]]) -> None:
    table = new_table(">Record", "Point", ">Frequency [Hz]", ">Phase at the meters [°]", "Not used, because")
    for x in records:
        numbers = ("" if x[key] is None else f"{x[key]:.6f}" for key in ("frequency", "phase"))
        table.add_row(str(x["record"]), x["point"] or "", *numbers, x["refused"] or "")
    output_console().print(table)
