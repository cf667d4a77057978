"""The command for sampled records."""

from pathlib import Path
from typing import Annotated, Any

import typer

from calbench.cli.common import Encoding, Json, print_json, tell


def waveform(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Samples in one column, or voltage and current in two; or a run."
        ),
    ],
    rate: Annotated[
        str | None, typer.Option(metavar="R", help='The sampling rate, if the file has no times: "10 kHz".')
    ] = None,
    aperture: Annotated[
        str | None, typer.Option(metavar="T", help="The time over which each sample is a mean.")
    ] = None,
    scale: Annotated[
        list[str] | None, typer.Option(metavar="X", help="A factor for all samples; twice, one a column.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME|NUMBER", help="Twice: the voltage, then the current.")
    ] = None,
    encoding: Encoding = None,
    frequency: Annotated[
        str | None,
        typer.Option(metavar="F", help="Roughly, where the fundamental is not the strongest tone."),
    ] = None,
    job: Annotated[
        Path | None,
        typer.Option("--job", metavar="JOB", help="Apply this job's sampling_pair, with its uncertainty."),
    ] = None,
    one_signal: Annotated[
        bool, typer.Option("--one-signal", help="Both meters had the same signal: give their delay.")
    ] = False,
    record: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=2**62, help="Of a run: which record.")
    ] = None,
    budgets: Annotated[bool, typer.Option("--budgets", help="Print the uncertainty budgets.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw into a .png, .svg or .pdf.")] = None,
    as_json: Json = False,
) -> None:
    """Amplitude, frequency, harmonics, phase and power of sampled records."""
    from calbench.calculators import log_plot, waveform_plot, waveforms
    from calbench.cli.waveform_tables import print_analysis
    from calbench_acquisition.errors import InputError
    from calbench_analysis.quantities.parsing import FREQUENCY

    if plot:
        log_plot.check_plot_path(plot)
    if job and one_signal:
        raise InputError("the delay is measured without the job's corrections", key="--one-signal")
    near_hz = None if frequency is None else waveforms.option(frequency, FREQUENCY, "--frequency")
    pair = waveforms.pair_of_job(job) if job else None
    if not file.is_dir():
        if record:
            raise InputError("only a run has numbered records", file, key="--record")
        samples = waveforms.from_table(file, rate, aperture, scale or (), column or (), encoding)
    elif rate or aperture or scale or column:
        raise InputError("a run's records have their own rate, aperture, scales and columns", file)
    elif record is None:
        if plot or job or one_signal or budgets or frequency:
            raise InputError("choose one of its records with --record N", file)
        return _list_records(file, as_json=as_json)
    else:
        found = list(waveforms.stored_records(file, record))
        if not found:
            raise InputError(f"record {record} holds no samples; without --record, they are listed", file)
        samples = waveforms.from_record(file, *found[0])
        pair = pair or (None if one_signal else waveforms.pair_of_run(file))
    if budgets and not pair:
        raise InputError("a budget needs the standards: give --job", key="--budgets")
    analysis = waveforms.analyse(samples, pair, near_hz, is_one_signal=one_signal)
    if plot:
        waveform_plot.plot(analysis, plot)
        tell(f"Wrote {plot}")
    if as_json:
        print_json(analysis.as_json())
    else:
        print_analysis(analysis, budgets=budgets)
    for warning in analysis.warnings:
        tell(f"warning: {warning}")
    return None


def _list_records(run: Path, *, as_json: bool) -> None:
    from calbench.calculators import waveforms
    from calbench.cli.waveform_tables import print_records
    from calbench_acquisition.errors import InputError

    records: list[dict[str, Any]] = []
    for number, record in waveforms.stored_records(run):
        entry = {"record": number, "point": record.point, "refused": record.refused}
        samples = waveforms.from_record(run, number, record)
        try:
            found = waveforms.analyse(samples).waveform
            records.append(entry | {"frequency": found.frequency_hz, "phase": found.phase_deg})
        except InputError:  # as when it showed that a load was off
            records.append(entry | {"frequency": None, "phase": None})
    if not records:
        raise InputError("this run holds no sampled records", run)
    if as_json:
        print_json({"format": waveforms.WAVEFORM_FORMAT, "records": records})
    else:
        print_records(records)


COMMANDS = (waveform,)
