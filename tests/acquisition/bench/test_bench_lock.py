import multiprocessing
import os
import subprocess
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
from tests.program import CALBENCH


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


def test_a_process_with_another_temporary_folder_finds_the_bench_held(tmp_path):
    address, file = f"ASRL{tmp_path.as_posix()}/no-port::INSTR", tmp_path / "bench.yaml"
    text = f'format: 1\ninstruments: {{dvm: {{model: keysight-34401a, address: "{address}"}}}}'
    file.write_text(text, encoding="utf-8")
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path))
    with holding_bench(parse_bench(text, "bench.yaml").bench):
        other = subprocess.run([*CALBENCH, "check", file], env=environment, capture_output=True, timeout=120)
    assert b"the bench is held" in other.stderr


@pytest.mark.skipif(sys.platform != "linux" or os.getuid() != 0, reason="only root can become another user")
def test_another_account_finds_the_bench_held_and_takes_it_afterwards(tmp_path):
    shared = bench(f"ASRL{tmp_path}/no-port::INSTR")
    tmp_path.chmod(0o700)

    def take():
        os.setuid(65534)
        try:
            with holding_bench(shared, wait_s=0):
                pass
        except BenchBusyError:
            sys.exit(2)

    def status_of_another_account():
        child = multiprocessing.get_context("fork").Process(target=take)
        child.start()
        child.join()
        return child.exitcode

    with holding_bench(shared, tmp_path / "run"):
        assert status_of_another_account() == 2
    assert status_of_another_account() == 0
