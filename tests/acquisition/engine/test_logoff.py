"""The watchdog's hidden window, against a stand-in for Windows' two libraries."""

import threading
from unittest.mock import Mock

import pytest

from calbench_acquisition.engine.watchdog.__main__ import _LOGOFF, _watch
from calbench_acquisition.engine.watchdog.logoff import keep_window

WM_CLOSE, WM_QUERYENDSESSION, WM_ENDSESSION = 0x10, 0x11, 0x16


def deliver(message, ending):
    """Returns the window's reply, and what had happened by then."""
    user32, kernel32, events, has_acted, replies = Mock(), Mock(), [], threading.Event(), []
    kernel32.GetModuleHandleW.return_value = 1
    user32.DefWindowProcW.return_value = 7
    user32.GetMessageW.side_effect = [1, 0]

    def dispatch(_message):
        window_class = user32.RegisterClassW.call_args.args[0].contents
        replies.append((window_class.procedure(5, message, ending, 0), list(events)))

    def switch_off_slowly():
        threading.Timer(0.02, lambda: (events.append("off"), has_acted.set())).start()

    user32.DispatchMessageW.side_effect = dispatch
    keep_window(user32, kernel32, switch_off_slowly, has_acted)
    # With a parent of HWND_MESSAGE, it would hear no broadcast.
    assert user32.CreateWindowExW.call_args.args[8] is None
    return replies[0]


@pytest.mark.parametrize(
    ("message", "ending", "expected"),
    [
        (WM_QUERYENDSESSION, 0, (1, ["off"])),
        (WM_ENDSESSION, 1, (0, ["off"])),
        (WM_ENDSESSION, 0, (7, [])),
        (WM_CLOSE, 0, (7, [])),
    ],
)
def test_the_session_ends_only_after_standby(message, ending, expected):
    assert deliver(message, ending) == expected


def test_the_watchdog_takes_a_logoff_for_the_end_of_the_run():
    import queue

    pulses = queue.Queue()
    pulses.put(b'{"source": "50 kV"}\n')
    pulses.put(_LOGOFF)
    assert _watch(pulses, {}) == ("was ended by a shutdown or log-off", {"source": "50 kV"})
