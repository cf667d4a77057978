"""What is typed at a real terminal before its question."""

import os
import sys

import pytest

from calbench.cli import terminal_operator
from calbench_acquisition.procedure.operator import Prompt
from tests.served import eventually

pty = pytest.importorskip("pty", reason="Windows has no pseudo-terminal")


@pytest.fixture
def terminal(monkeypatch):
    """The operator, and a way to type that returns once the finished lines have been read."""
    keyboard, device = pty.openpty()
    with os.fdopen(device, encoding="utf-8") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(terminal_operator, "DEAF_S", 1000)
        operator = terminal_operator.TerminalOperator()
        operator.offer(Prompt("value", "first"))

        def press(keys):
            wanted = operator._lines.qsize() + keys.count("\n")
            os.write(keyboard, keys.encode())
            eventually(lambda: operator._lines.qsize() == wanted)

        yield operator, press
        os.close(keyboard)
        operator._reader.join()


def test_readings_typed_ahead_are_kept_only_while_the_bench_stands_still(terminal, capsys):
    operator, press = terminal
    press("230.1\n229.9\n23")
    operator.offer(Prompt("value", "next", {"type_ahead": True}))
    assert operator.poll() == "230.1"
    operator.offer(Prompt("value", "at another level"))
    assert "'229.9' was typed before this question" in capsys.readouterr().err
    press("0.2\n")
    assert operator.poll() == "230.2"


@pytest.mark.parametrize("kind", ["wiring", "confirm", "arm"])
def test_no_stray_enter_confirms(terminal, kind):
    operator, press = terminal
    press("\nyes\nARM\n")
    operator.offer(Prompt(kind, "do this"))
    press("\n")
    assert (operator.poll(), operator._lines.empty()) == (None, True)
    operator._deaf_until_s = 0
    press("\n")
    assert operator.poll() == ""
