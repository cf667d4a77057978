import json
import math

import pytest

import calbench
from tests import support
from tests.support import reference


def indexed(folder, number):
    entry = json.loads(reference(folder, "index.json").read_text(encoding="utf-8"))[number]
    return entry, reference(folder, entry["file"])


@pytest.mark.parametrize("number", range(7))
def test_nist_univariate_sets(number):
    entry, path = indexed("strd", number)
    found, mean, s = calbench.stats(path), float(entry["certified_mean"]), float(entry["certified_s"])
    # Reading a decimal into a binary float already moves it by half an ulp.
    rounding = math.ulp(mean) / s
    assert (found["n"], found["skipped"]) == (entry["n"], 0)
    assert abs(found["mean"] - mean) <= math.ulp(mean)
    assert found["s"] == pytest.approx(s, rel=max(rounding, 2e-15), abs=0)
    certified_r = float(entry["certified_lag1_autocorrelation"])
    assert found["lag1_autocorrelation"] == pytest.approx(certified_r, abs=max(rounding, 1e-13))


@pytest.mark.parametrize("key", ["column", "column_number"])
@pytest.mark.parametrize("number", range(5))
def test_real_logs(number, key):
    entry, path = indexed("logs", number)
    found = calbench.stats(path, entry[key])
    assert (found["n"], found["skipped"]) == (entry["n"], entry["skipped"])
    assert found["mean"] == pytest.approx(entry["mean"], rel=1e-14, abs=0)
    assert found["s"] == pytest.approx(entry["s"], rel=1e-8, abs=0)
    assert found["u"] == pytest.approx(entry["s"] / math.sqrt(entry["n"]), rel=1e-8, abs=0)


def test_single_reading_is_refused_with_its_line(tmp_path):
    (tmp_path / "log.csv").write_text("v\n9.9e37\n1.5\n", encoding="utf-8")
    with pytest.raises(calbench.InputError, match=r"log.csv:3: v: 1 reading"):
        calbench.stats(tmp_path / "log.csv")


def test_command_line_names_the_outlier_and_keeps_it(tmp_path):
    readings = [10.01, 9.99, 10.02, 9.98, "9.9E37", 10.0, 11.0, 10.01, 9.99, 10.0, 10.0]
    log, plot = tmp_path / "log.csv", tmp_path / "log.svg"
    log.write_text("n;v [V]\n" + "".join(f"{n};{v}\n" for n, v in enumerate(readings)), encoding="utf-8")
    found = support.calbench_json("stats", log, "--column", "v")
    assert (found["n"], found["skipped"], found["mean"]) == (10, 1, pytest.approx(10.1))
    assert found["outliers"] == [{"line": 8, "value": 11.0}]
    done = support.calbench("stats", log, "--plot", plot)
    assert "10.10 V" in done.stdout
    assert "Grubbs' test, kept in the result: line 8" in done.stderr
    assert "Allan deviation [mV]" in plot.read_text(encoding="utf-8")


@pytest.mark.parametrize("readings", [[5.0, 5.0], [1e-30, 3e-30], [n % 7 for n in range(3000)]])
def test_any_series_can_be_drawn(tmp_path, readings):
    from calbench.calculators.log_plot import plot
    from calbench.calculators.logs import Summary
    from calbench.tables.series import read_series

    log = tmp_path / "log.txt"
    log.write_text("电压 $_$\n" + "\n".join(map(str, readings)), encoding="utf-8")
    plot(Summary.of(read_series(log, None), log), tmp_path / "log.png")
    assert (tmp_path / "log.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("unit", "readings", "mean"),
    [("deg", "179.8 -179.9 179.8", 179.9), ("°", "0.2 359.8 0.3", 0.1), ("V", "179.8 -179.9 179.8", 59.9)],
)
def test_angles_that_wrap(tmp_path, unit, readings, mean):
    (tmp_path / "log.csv").write_text("\n".join([f"x [{unit}]", *readings.split()]), encoding="utf-8")
    assert calbench.stats(tmp_path / "log.csv")["mean"] == pytest.approx(mean)


def test_pint_quantities_keep_their_unit():
    import pint

    found = calbench.stats([pint.Quantity(30, "degree"), pint.Quantity(1860, "arcmin")])
    assert (found["mean"], found["unit"]) == (pytest.approx(30.5), "deg")
