"""Results on one screen."""

from importlib.metadata import version

from tests.support import CASES, calbench, calbench_json, case_text, write


def test_the_demo_ends_on_one_screen_with_every_result_and_the_next_command(tmp_path):
    done = calbench("demo", "--out", "run", cwd=tmp_path)
    screen = [*done.stdout.splitlines(), done.stderr.splitlines()[-1]]
    assert len(screen) <= 24 and max(map(len, screen)) <= 80
    assert sum(line.startswith(" ") for line in screen) == 18  # six results at each of three points
    assert screen[-1].startswith("Next: calbench report run")
    assert "Combined" not in done.stdout
    whole = calbench("show", "run", "--budgets", cwd=tmp_path).stdout
    assert whole.count("Combined") == 18 and "allows for slow noise" in " ".join(whole.split())


def test_an_item_as_found_is_shown_beside_it_as_left(tmp_path):
    readings = CASES / "energy-meter" / "readings.csv"
    for run, tolerance, more in (("as found", "0.001 %", ()), ("left", "1 %", ("--as-found", "as found"))):
        write(
            tmp_path / "job.yaml", case_text("energy-meter", ("points:", f"tolerance: {tolerance}\npoints:"))
        )
        done = calbench("analyse", "job.yaml", readings, "--out", run, *more, cwd=tmp_path)
        assert ('calbench report "as found"' in done.stderr) == (run == "as found")
    fifth = next(line for line in done.stdout.splitlines() if line.startswith(" P5")).split()
    assert fifth[-3:] == ["pass", "0.010", "fail"]  # the case's 0.01146 %, to the method's rounding interval


def test_version():
    assert calbench("--version").stdout == f"calbench {version('calbench')}\n"
    assert calbench_json("--version") == {"format": 1, "version": version("calbench")}
    assert calbench("--json", "demo").returncode == 2
