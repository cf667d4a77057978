from calbench.results.calibration import analyse, open_run
from calbench.tables.readings import read_readings
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from tests.support import CASES


def test_a_table_that_takes_several_records_is_kept_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("calbench.results.calibration._ROWS_IN_A_RECORD", 7)
    job, readings = (CASES / "power-factor" / name for name in ("job.yaml", "readings.csv"))
    analysed = analyse(job, readings, tmp_path / "run")
    rows, folder = read_readings(readings, analysed.job).rows, RunFolder(tmp_path / "run")
    with folder.reading() as reader:
        assert reader.count("table") == -(-len(rows) // 7) > 2
    stored = open_run(folder.path)
    assert stored.history.rows() == rows
    assert stored.history.readings == sum(len(row.values) for row in rows)
    assert stored.as_json() == analysed.as_json()
    assert verify(folder).problems == []
