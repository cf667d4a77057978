import json
import math

import numpy
import pytest

from calbench.calculators import waveforms
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.samples import pack, unpack
from tests.support import calbench_json, reference, write
from tests.varied import VARIED

ANGLES = math.tau * 50.3 * numpy.arange(1500) / 1e4
VOLTS, AMPERES = 230 * math.sqrt(2) * numpy.cos(ANGLES), 5 * math.sqrt(2) * numpy.cos(ANGLES - math.pi / 3)


def table(tmp_path, header, *columns, separator=","):
    rows = (separator.join(f"{x:.9f}" for x in row) for row in zip(*columns, strict=True))
    return write(tmp_path / "record.csv", "\n".join([header, *rows]).lstrip())


def analysed(path, scales=(), columns=(), aperture=None, **options):
    return waveforms.analyse(waveforms.from_table(path, "10 kS/s", aperture, scales, columns), **options)


def test_the_command_gives_power_and_draws(tmp_path):
    path = table(tmp_path, "time [s],U [V],I [mA]", ANGLES / math.tau / 50.3, VOLTS, AMPERES * 1e3)
    found = calbench_json("waveform", path, "--rate", "10 kHz", "--plot", tmp_path / "plot.svg")
    assert [x["rms"] for x in found["channels"]] == pytest.approx([230, 5], rel=1e-8)
    assert found["channels"][1]["frequency"] == pytest.approx(50.3, rel=1e-9)
    figures = [found[key] for key in ("power", "reactive_power", "power_factor", "phase")]
    assert figures == pytest.approx([575, 575 * math.sqrt(3), 0.5, 60], rel=1e-8)
    assert found["warnings"] == []
    assert "Frequency [Hz]" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_columns_without_titles_take_a_scale_each(tmp_path):
    path = table(tmp_path, "", VOLTS / 100, AMPERES / 10, separator=" ")
    assert analysed(path, ["100", "10"]).waveform.power == pytest.approx(575, rel=1e-8)
    assert analysed(path, columns=["2", "1"]).waveform.phase_deg == pytest.approx(-60)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sampling_pair_scales_dc_by_its_divider_and_its_shunt(tmp_path, sign):
    path = table(tmp_path, "u,i", (VOLTS + sign * 20) / 100, (AMPERES - sign * 0.4) * 0.05)
    job = VARIED / "power-factor-sampled.yaml"
    found = calbench_json("waveform", path, "--rate", "10 kHz", "--job", job)
    # The job's divider is 100 : 1 and its shunt 50 mΩ, each within 120 ppm.
    assert [x["dc"] for x in found["channels"]] == pytest.approx([sign * 20, -sign * 0.4], rel=2e-4)


def test_one_signal_gives_the_delay(tmp_path):
    path = table(tmp_path, "a,b", numpy.cos(ANGLES), numpy.cos(ANGLES - math.tau * 50.3 * 250e-9))
    assert analysed(path, is_one_signal=True).as_json()["delay"]["value"] == pytest.approx(250e-9, rel=1e-5)


def test_a_real_record_through_the_table_reader():
    expected = json.loads(reference("sampled", "expected.json").read_text(encoding="utf-8"))
    found = analysed(reference("sampled", "sine-1.txt"), ["6.6294297e-07"], aperture="90 us")
    wanted = expected["records"][0]["rms_aperture_corrected"]
    assert found.waveform.channels[0].fundamental_rms == pytest.approx(wanted, rel=1e-7)
    assert found.warnings == []


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("u", [numpy.where(numpy.arange(1500) == 700, 1e38, VOLTS)], r":702.*missing or overloaded"),
        ("U [V],I [A]", [VOLTS], "header names several columns, but"),
        ("a,b,c", [VOLTS, AMPERES, VOLTS], "choose up to 2 columns"),
        ("I [A],CH2", [AMPERES, VOLTS], "the current comes first"),
        ("u,i", [VOLTS, numpy.random.default_rng(1).normal(size=1500)], "no steady periodic signal"),
    ],
)
def test_refusals(tmp_path, header, columns, cause):
    with pytest.raises(InputError, match=cause):
        analysed(table(tmp_path, header, *columns))


def test_a_clipped_or_broken_record_is_warned_of(tmp_path):
    assert "clipped" in " ".join(analysed(table(tmp_path, "u", VOLTS.clip(-300, 300).round(2))).warnings)
    assert "no harmonic" in " ".join(analysed(table(tmp_path, "u", numpy.delete(VOLTS, 800))).warnings)


@pytest.mark.parametrize(
    ("header", "row", "columns", "named"),
    [
        ("U [V],I [A]", "{1},", (), "I"),
        ("t [s];U [V];I [A]", "{0};{1};", (), "I"),
        ("U [V],I [A]", ",{1}", (), "U"),
        ("U [V],I [A]", "{1},", ("U",), None),
        ("time,U [V]", ",{1}", (), None),
        ("U [V],", "{1},", (), None),
    ],
)
def test_a_channel_without_samples_is_named(tmp_path, header, row, columns, named):
    rows = (row.format(f"{n / 1e4:.4f}", f"{x:.6f}") for n, x in enumerate(VOLTS))
    found = analysed(write(tmp_path / "record.csv", "\n".join([header, *rows])), columns=columns)
    assert [x.rms for x in found.waveform.channels] == pytest.approx([230], rel=1e-6)
    told = [f"the column '{named}' holds no samples, so this is one channel, with no power or phase"]
    assert found.warnings == (told if named else [])


def test_counts_are_packed_small_and_without_loss():
    noise = numpy.random.default_rng(1).normal(0, 30, len(VOLTS))
    counts = (VOLTS * 4e3 + noise).round().astype(numpy.int64) * 1024
    assert len(pack(counts)) < 2.5 * len(counts)
    for each in (counts, counts * 0, numpy.array([2**31 - 1, -(2**31)] * 9)):
        assert numpy.array_equal(unpack(pack(each)), each)


def test_a_scale_with_a_unit_is_told_how_to_write_it(tmp_path):
    with pytest.raises(InputError, match="give a plain factor"):
        analysed(table(tmp_path, "", VOLTS), ["1 mV"])
