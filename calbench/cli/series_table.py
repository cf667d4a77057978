"""The statistics of one series on standard output."""

from calbench.calculators.logs import Summary
from calbench.cli.terminal import new_table, output_console
from calbench.views.numbers import digits, with_unit
from calbench_analysis.quantities.rounding import stated


def print_summary(summary: Summary) -> None:
    series, health, u = summary.series, summary.health, summary.standard_uncertainty

    is_small = 0 < summary.standard_deviation < 1e-3

    def level(value: float) -> str:
        return with_unit(stated(value, u)[0], series.unit)

    def spread(value: float) -> str:
        return with_unit(f"{value:.2e}" if is_small else digits(value, 3), series.unit)

    r = health.autocorrelation
    rows = {
        "n": f"{len(series.values)}",
        "skipped": f"{series.skipped}",
        "mean": level(summary.mean),
        "s": spread(summary.standard_deviation),
        "u = s/√n": spread(u),
        "range": f"{series.values.min():.15g} to {with_unit(f'{series.values.max():.15g}', series.unit)}",
        "drift, first to last": spread(health.drift) + (" (significant)" if health.drifts else ""),
        "lag-1 autocorrelation": "none"
        if r is None
        else f"{r:.3f}" + (" (significant)" if health.is_autocorrelated else ""),
        "outliers": f"{len(health.outliers)}",
    }
    console = output_console()
    console.print(series.name, style="bold")
    for label, text in rows.items():
        console.print(f"{label:23}{text}")
    table = new_table(">Readings averaged", ">Allan deviation")
    for point in summary.allan:
        table.add_row(str(point.readings), spread(point.deviation))
    console.print()
    console.print(table)
