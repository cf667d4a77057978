"""What a file states where it would be ignored or misread is refused."""

import pytest

from calbench.jobs import load_job
from calbench.laboratory import laboratory_in
from calbench_acquisition.errors import InputError
from tests.support import write

LABORATORY = "format: 1\nlaboratory: {name: Volta, address: 1 Pile Street}\n"
BENCH = LABORATORY + 'instruments: {dvm: {model: hp-3458a, address: "GPIB0::22::INSTR"}}\n'
JOB = """
method: n-point
points: [{function: dc_voltage, value: 50 V, resolution: 1 mV}]
standards: {reference: {specification: fluke-5520a}}
"""


@pytest.mark.parametrize("text", [LABORATORY, BENCH, LABORATORY + JOB])
def test_a_key_beside_the_laboratory_that_nothing_reads_is_refused(tmp_path, text):
    assert laboratory_in(write(tmp_path / "good.yaml", text))[0].name == "Volta"
    with pytest.raises(InputError, match="accreditation: unknown key"):
        laboratory_in(write(tmp_path / "bad.yaml", text + "accreditation: 17\n"))


def test_a_cmc_in_the_laboratorys_file_is_sent_to_its_scope(tmp_path):
    with pytest.raises(InputError, match=r":3: cmc: .*laboratory.scope"):
        laboratory_in(write(tmp_path / "laboratory.yaml", LABORATORY + "cmc: 10 ppm\n"))


def test_another_points_display_limits_are_refused(tmp_path):
    path = write(tmp_path / "job.yaml", f"format: 1\ntolerance: {{min: 4.973 V, max: 5.027 V}}{JOB}")
    with pytest.raises(InputError, match=r":2: tolerance: at P1.*refers to the error"):
        load_job(path)
