"""On Windows `isatty()` is true for the null device. These tests stand in for its two system calls."""

import ctypes
import getpass
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from calbench.cli.commands import issue
from calbench.cli.running import choose_operator
from calbench_acquisition.errors import InputError


@contextmanager
def on_windows(*, is_device, is_console):
    with pytest.MonkeyPatch.context() as patch:
        kernel32 = SimpleNamespace(GetConsoleMode=lambda _handle, _mode: int(is_console))
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
        patch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=lambda _descriptor: 3))
        patch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: is_device, fileno=lambda: 0))
        patch.setattr(sys, "platform", "win32")
        patch.setattr(getpass, "getpass", lambda _prompt: "typed")
        yield


@pytest.mark.parametrize(
    ("is_device", "is_console", "is_unattended"),
    [(True, False, True), (True, True, False), (False, False, False)],
    ids=["null device", "console", "pipe"],
)
def test_a_run_on_the_null_device_is_unattended(is_device, is_console, is_unattended):
    with on_windows(is_device=is_device, is_console=is_console):
        _, found = choose_operator(is_dry_run=False, unattended=False, remote=False)
    assert found == is_unattended


def test_a_password_is_asked_for_at_a_console_only(tmp_path):
    with on_windows(is_device=True, is_console=True):
        assert issue._ask("Password: ", tmp_path) == "typed"
    with pytest.raises(InputError, match="no terminal"), on_windows(is_device=True, is_console=False):
        issue._ask("Password: ", tmp_path)
