from datetime import date

import pytest

from calbench_analysis.schema.dates import read_date


@pytest.mark.parametrize(
    "text",
    [
        *("2025-09-30", "2025/9/30", "30.09.2025", "30. 9. 2025", "30/09/2025", "9/30/2025", "20250930"),
        *("30 September 2025", "30-SEP-2025", "30Sep2025", "30th of Sept. 2025", "September 30, 2025"),
        *("2025-Sep-30", "30. September 2025", "30 сентября 2025 г.", "30 вересня 2025", "2025年9月30日"),
        "2025-09-30 00:00:00",
    ],
)
def test_spellings_of_one_day(text):
    assert read_date(text) == date(2025, 9, 30)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2027", "ambiguous.*2027-03-04 or 2027-04-03"),
        *((x, "not a date") for x in ("30-Sep-25", "31 September 2025", "Sep 2025", "30 Never 2025")),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_date(text)
