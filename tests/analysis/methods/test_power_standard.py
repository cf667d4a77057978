from calbench.results import analyse
from tests.support import CASES, assert_matches_case

CASE = CASES / "power-standard"


def test_case_matches_expected():
    assert_matches_case(
        "power-standard", analyse(CASE / "job.yaml", CASE / "readings.csv").as_json()["results"]
    )
