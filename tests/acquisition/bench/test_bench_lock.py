import sys

import pytest

from calbench_acquisition.bench.bench_lock import (
    BenchBusyError,
    holding_bench,
    is_held,
    lock_names,
    require_one_name_each,
)
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.errors import InputError


def bench(*addresses):
    entries = "".join(f'  meter{n}: {{model: hp-3458a, address: "{x}"}}\n' for n, x in enumerate(addresses))
    return parse_bench(f"format: 1\ninstruments:\n{entries}", "bench.yaml").bench


def assert_one_instrument(first, second):
    with holding_bench(bench(first)), pytest.raises(BenchBusyError), holding_bench(bench(second), wait_s=0):
        pass
    with pytest.raises(InputError, match="same instrument as 'meter0'"):
        require_one_name_each(bench(first, second))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("TCPIP0::localhost::7::SOCKET", "TCPIP0::127.0.0.1::7::SOCKET"),
        ("TCPIP1::127.0.0.1::8::SOCKET", "TCPIP::LOCALHOST::8::SOCKET"),
        ("TCPIP0::127.0.0.1::INSTR", "TCPIP0::localhost::inst0::INSTR"),
        ("ASRL93::INSTR", "ASRLCOM93::INSTR"),
    ],
)
def test_two_names_for_one_instrument_share_its_lock(first, second):
    assert_one_instrument(first, second)


@pytest.mark.skipif(sys.platform == "win32", reason="its serial ports have no links")
def test_a_serial_port_and_its_link_share_it_too(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    assert_one_instrument(f"ASRL{tmp_path}/by-id::INSTR", f"ASRL{tmp_path}/ttyUSB0::INSTR")


def test_two_ports_of_one_host_are_two_instruments():
    first, second = "TCPIP0::localhost::9::SOCKET", "TCPIP0::127.0.0.1::10::SOCKET"
    require_one_name_each(bench(first, second))
    with holding_bench(bench(first)):
        assert [is_held(lock_names(bench(x))["meter0"]) for x in (first, second)] == [True, False]
