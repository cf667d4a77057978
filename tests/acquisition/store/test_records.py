import json
import math
import random
import struct

import pytest

from calbench_acquisition.store import queries
from calbench_acquisition.store.database import _encode, _encode_table
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Record, Unknown
from calbench_acquisition.store.run_folder import RunFolder
from tests.support import ROOT


@pytest.mark.parametrize("name", ["run", "analysed"])
def test_the_last_releases_records_have_types_that_give_the_same_bytes(name):
    with RunFolder(ROOT / "tests" / "data" / "format-1" / name).reading() as reader:
        rows = [(kind, body) for _, _, kind, body, _ in queries.chain(reader) if kind != "bus"]
    assert len(rows) > 2
    for kind, body in rows:
        event = Record(0, 0.0, kind, json.loads(body)).event
        assert not isinstance(event, Unknown)
        stored_kind, stored_body = event.stored()
        if kind not in ("run", "departure"):  # These are upgraded: see test_upgrade.py.
            assert (stored_kind, _encode(stored_body)) == (kind, body)


def test_a_record_is_plain_ascii_json_and_never_holds_nan():
    assert (
        _encode({"a": [1, 1e-07, None, True], "Ω": 'µ"\n'})
        == r'{"a":[1,1e-07,null,true],"\u03a9":"\u00b5\"\n"}'
    )
    with pytest.raises(ValueError, match="Out of range"):
        _encode({"value": float("nan")})


def test_a_tables_record_gives_back_every_number_and_text_exactly():
    doubles = struct.unpack("5000d", random.Random(1).randbytes(40_000))
    numbers = [*filter(math.isfinite, doubles), *(1.5 * 10.0**n for n in range(-30, 30)), -0.0, 100.0]
    for name in ("r.csv", 'µ"Ω😀\n', "\udc80", "NaN"):
        body = {"file": name, "rows": [["P1", n, {"x": x}, None] for n, x in enumerate(numbers)]}
        text = _encode_table(body)
        assert text.isascii()
        assert repr(json.loads(text)) == repr(body)


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_tables_record_holds_finite_numbers_only(number):
    with pytest.raises(ValueError, match="Out of range"):
        _encode_table({"rows": [["P1", 1, {"x": number}, None]]})


def test_what_a_later_release_adds_is_passed_over():
    history = History()
    history.apply(Record(1, 0.0, "weather", {"rain": True}))
    history.apply(Record(2, 0.0, "warning", {"text": "wet", "colour": "red"}))
    assert history.warnings == ["wet"]
    later = {"code": "weather.wet", "point": "P1", "parameters": {"rain_mm": 3}}
    history.apply(Record(3, 0.0, "warning", {"text": "wet", "notice": later}))
    assert (history.warnings[-1], history.remarks[-1].weight) == ("P1, weather.wet, 3", "stated")
