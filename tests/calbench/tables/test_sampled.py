"""A record's times and titles are believed, or it is refused. The signal is 10 V peak at 50 Hz."""

import math

import numpy as np
import pytest

from calbench.calculators import waveforms
from calbench_acquisition.errors import InputError
from tests.support import write

TIMES = np.arange(400) / 2000


@pytest.fixture
def analysed(tmp_path):
    def analysed(header, row, times=TIMES, rate=None, scales=(), columns=()):
        """The current is 2 A peak, and lags by 30°."""
        rows = (
            row.format(
                t=t,
                ms=t * 1e3,
                n=round(t * 2000),
                clock=f"{'23:59:' if t < 0.1 else '00:00:'}{(59.9 + t + 1e-9) % 60:07.4f}",
                u=10 * math.cos(math.tau * 50 * t),
                i=2 * math.cos(math.tau * 50 * t - math.pi / 6),
            )
            for t in map(float, times)
        )
        path = write(tmp_path / "record.csv", "\n".join([header, *rows]).lstrip())
        return waveforms.analyse(waveforms.from_table(path, rate, None, scales, columns))

    return analysed


STATED_RATES = [
    *((f"{title},U", "{t},{u}") for title in ("t [s]", "Second", "time_s", "Time (seconds)", "TIME [S]")),
    *((f"{title},U", "{ms:.1f},{u}") for title in ("t [ms]", "time_ms", "Time in ms", "Milliseconds")),
    ("Time,Channel A\n(ms),(V)\n", "{ms:.8f},{u}"),
    ("U,t [s]", "{u},{t:.6e}"),
    ("t,U", "{ms:.1f} ms,{u}"),
    ("time,U", "2026-03-01 {clock},{u}"),
    ("X,CH1,Start,Increment,\nSequence,Volt,-3.0e-02,5.0e-04,", "{n},{u},"),
    ("Sample Interval,5.0e-04\nTIME,CH1", "{t},{u}"),
    ("Sample interval,0.5,ms\nn,U", "{n},{u}"),
    ("# Sampling rate: 2 kS/s\nU", "{u}"),
]


@pytest.mark.parametrize(("header", "row"), STATED_RATES)
def test_the_files_own_rate_serves_and_another_is_refused(analysed, header, row):
    for rate in (None, "2 kSa/s"):
        found = analysed(header, row, rate=rate)
        assert found.waveform.frequency_hz == pytest.approx(50, rel=1e-8)
        assert [x.rms for x in found.waveform.channels] == pytest.approx([10 / math.sqrt(2)])
        assert found.warnings == []
    with pytest.raises(InputError, match="a rate of 2000 Hz, but --rate is 2010 Hz"):
        analysed(header, row, rate="2010 Hz")


@pytest.mark.parametrize("header", ["", "TIME,CH1", "x-axis,1"])
def test_times_without_a_unit_check_the_rate(analysed, header):
    for row in ("{t},{u}", "{ms},{u}"):
        assert analysed(header, row, rate="2 kHz").waveform.frequency_hz == pytest.approx(50)
    for rate in (None, "5 kHz"):
        with pytest.raises(InputError, match="in seconds, they give a rate of 2000 Hz"):
            analysed(header, "{t},{u}", rate=rate)


@pytest.mark.parametrize("form", [".6f", ".4f", ".3f", ".2f", ".3e", ".4g"])
@pytest.mark.parametrize(("rate_hz", "start_s"), [(3000, 0), (4096, -0.07), (999, 0), (7700, 9.95)])
def test_rounded_times_are_even(analysed, form, rate_hz, start_s):
    found = analysed("t [s],U", f"{{t:{form}}},{{u}}", start_s + np.arange(600) / rate_hz, f"{rate_hz} Hz")
    assert found.waveform.frequency_hz == pytest.approx(50, rel=1e-8)


@pytest.mark.parametrize(
    ("header", "row"),
    [("t [s],U", "{t:.4f},{u}"), ("", "{t},{u}"), ("n,U", "{n},{u}"), ("time,U", "{clock},{u}")],
)
@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (np.delete(TIMES, 150), ":15[12]: .*samples are missing"),
        (np.delete(TIMES, 398), "samples are missing"),
        (np.delete(TIMES, range(100, 140)), "samples are missing"),
        (np.insert(TIMES, 50, TIMES[50]), "repeated"),
        (np.append(TIMES, TIMES[7:]), "another record begins"),
        (np.append(TIMES[:200], TIMES[200::2]), "uneven"),
    ],
)
def test_a_record_whose_times_are_not_even_is_refused(analysed, header, row, times, cause):
    with pytest.raises(InputError, match=cause):
        analysed(header, row, times, "2 kHz")


def test_a_lost_row_shows_in_times_whose_last_digit_is_one_step(analysed):
    with pytest.raises(InputError, match="samples are missing"):
        analysed("t [s],U", "{t:.3f},{u}", np.delete(np.arange(400) / 1000, 200))


def test_a_finely_sampled_signal_is_not_taken_for_times(analysed):
    found = analysed("", "{u:.6f},{i:.6f}", 0.0145 + np.arange(9000) / 2e5, "200 kHz")
    assert found.waveform.phase_deg == pytest.approx(30, abs=1e-4)


@pytest.mark.parametrize(
    "titles", ["I [A],U [V]", "Ampere,Volt", "AMPS,VOLTS", "Current [V],Voltage [V]", "i1,u1", "I(R1),V(out)"]
)
def test_the_current_may_come_first(analysed, titles):
    header, row = f"t [s],{titles}", "{t},{i},{u}"
    assert analysed(header, row).waveform.phase_deg == pytest.approx(30)
    for options in ({"scales": ["10", "100"]}, {"columns": ["2", "3"]}):
        with pytest.raises(InputError, match="the current comes first"):
            analysed(header, row, **options)


def test_a_unit_in_the_name_is_applied(analysed):
    found = analysed("t_s,u_kV,i_mA", "{t},{u},{i}")
    assert found.units == ("V", "A")
    assert [x.rms * math.sqrt(2) for x in found.waveform.channels] == pytest.approx([10e3, 2e-3])


def test_a_sample_without_its_time_is_refused(analysed):
    with pytest.raises(InputError, match=":3: column t: this sample has no time"):
        analysed("t [s],U\n-0.001,9.51\n#N/A,9.88", "{t},{u}", rate="2 kHz")
