"""A picture of one column of a log: the readings in order, their histogram and their Allan deviation."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy

from calbench.calculators.logs import Summary
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.own_files import write_own
from calbench_analysis.quantities.prefixes import prefix_for
from calbench_analysis.quantities.rounding import stated

_SUFFIXES = (".png", ".svg", ".pdf")
#: A longer series is drawn as a band from the least to the greatest of each stretch.
_MOST_DRAWN = 2000
BLUE, ORANGE, _GREY = "#1f5fa8", "#c8500a", "#666666"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_TAKE_PREFIXES = ("V", "A", "W", "Ω", "Hz", "s", "K")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"the name of a plot must end in {', '.join(_SUFFIXES)}", path)


def plot(summary: Summary, path: Path) -> None:
    from matplotlib.figure import Figure

    series = summary.series
    scale, unit = _scale(summary.standard_deviation, series.unit)
    deviations = (series.values - summary.mean) / scale
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplot_mosaic([["run", "run"], ["histogram", "allan"]])
    mean, s = stated(summary.mean, summary.standard_uncertainty)[0], f"{summary.standard_deviation:.3g}"
    title = f"{series.name}:  n = {len(deviations)},  mean = {mean} {series.unit},  s = {s} {series.unit}"
    figure.suptitle(title.replace(" ,", ","), parse_math=False)

    _draw_run(axes["run"], summary, deviations, scale)
    axes["run"].set_ylabel(f"Reading − mean{unit}", parse_math=False)
    bins = min(60, max(5, round(math.sqrt(len(deviations)))))
    axes["histogram"].hist(deviations, bins=bins, color=BLUE, edgecolor="white", linewidth=0.5)
    axes["histogram"].set_xlabel(f"Reading − mean{unit}", parse_math=False)
    axes["histogram"].set_ylabel("Readings")
    _draw_allan(axes["allan"], summary, scale)
    axes["allan"].set_ylabel(f"Allan deviation{unit}", parse_math=False)
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    save(figure, path)


def save(figure: Any, path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.text import Text

    for label in figure.findobj(Text):  # an SVG holds each text, and XML has no control characters
        label.set_text(_NOT_IN_XML.sub("\ufffd", label.get_text()))
    kind, content = path.suffix[1:].lower(), io.BytesIO()
    # With no date and no random ids, the same plot is the same file.
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "calbench"}):
        warnings.filterwarnings("ignore", "Glyph")  # a column's name may be in any script
        figure.savefig(content, format=kind, dpi=130, metadata=undated)
    write_own(path, content.getvalue(), "plot")


def _scale(spread: float, unit: str) -> tuple[float, str]:
    exponent = 3 * math.floor(math.log10(3 * spread) / 3) if spread > 1e-300 else 0
    prefix, of_prefix = prefix_for(float(f"1e{exponent}"))
    if unit in _TAKE_PREFIXES and of_prefix == exponent:
        text = prefix + unit
    else:
        power = "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        text = f"{power if exponent else ''} {unit}".strip()
    return 10.0**exponent, f" [{text}]" if text else ""


def _draw_run(panel: Any, summary: Summary, deviations: Any, scale: float) -> None:
    lines, health = summary.series.lines, summary.health
    if len(lines) > _MOST_DRAWN:
        starts = numpy.linspace(0, len(lines), _MOST_DRAWN // 2, endpoint=False, dtype=int)
        lows, highs = numpy.minimum.reduceat(deviations, starts), numpy.maximum.reduceat(deviations, starts)
        means = numpy.add.reduceat(deviations, starts) / numpy.diff(starts, append=len(lines))
        panel.fill_between(
            lines[starts], lows, highs, color=BLUE, alpha=0.25, lw=0, label="least to greatest"
        )
        panel.plot(lines[starts], means, color=BLUE, lw=0.8, label="local mean")
    else:
        panel.plot(lines, deviations, ".-", color=BLUE, lw=0.5, markersize=4, label="readings")
    panel.axhline(0, color=_GREY, lw=0.8)
    if health.drifts:
        half = health.drift / scale / 2
        panel.plot(lines[[0, -1]], [-half, half], "--", color=ORANGE, label="drift")
    if outliers := list(health.outliers):
        panel.plot(
            lines[outliers], deviations[outliers], "o", color=ORANGE, fillstyle="none", label="outlier"
        )
    panel.set_xlabel("Line of the file")
    panel.ticklabel_format(axis="x", style="plain")
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)


def _draw_allan(panel: Any, summary: Summary, scale: float) -> None:
    panel.set_xlabel("Readings averaged")
    points = [point for point in summary.allan if point.deviation]
    if not points:
        panel.text(0.5, 0.5, "The readings do not vary", ha="center", transform=panel.transAxes)
        return
    sizes, deviations = numpy.array(points).T
    panel.loglog(sizes, deviations / scale, "o-", color=BLUE, label="these readings")
    panel.loglog(sizes, deviations[0] / scale / numpy.sqrt(sizes), "--", color=_GREY, label="if independent")
    panel.legend(frameon=False)
