"""A Windows shutdown or log-off ends all of a user's processes without a signal. Only windows are told."""

import ctypes
import sys
import threading
from collections.abc import Callable
from typing import Any, ClassVar

WM_QUERYENDSESSION, WM_ENDSESSION = 0x11, 0x16
#: The highest level that an application may take: it is told before the run's console is closed.
_TOLD_FIRST = 0x3FF
#: Long enough for a high-voltage supply to discharge.
_PATIENCE_S = 200.0
_HANDLE = ctypes.c_void_p
_MESSAGE = (_HANDLE, ctypes.c_uint, ctypes.c_size_t, ctypes.c_ssize_t)
_Procedure = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_ssize_t, *_MESSAGE)


class _WindowClass(ctypes.Structure):
    _fields_: ClassVar = [
        ("style", ctypes.c_uint),
        ("procedure", _Procedure),
        ("class_bytes", ctypes.c_int),
        ("window_bytes", ctypes.c_int),
        *((name, _HANDLE) for name in ("instance", "icon", "cursor", "background")),
        ("menu", ctypes.c_wchar_p),
        ("name", ctypes.c_wchar_p),
    ]


def hold_up_logoff(act: Callable[[], None], has_acted: threading.Event) -> None:
    """Call `act` when a Windows session is about to end, and let it end only once `has_acted`."""
    if sys.platform == "win32":
        libraries = (ctypes.WinDLL("user32"), ctypes.WinDLL("kernel32"))
        threading.Thread(target=keep_window, args=(*libraries, act, has_acted), daemon=True).start()


def keep_window(user32: Any, kernel32: Any, act: Callable[[], None], has_acted: threading.Event) -> None:
    """A hidden top-level window: one that is for messages only would not be told."""
    user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = _MESSAGE, ctypes.c_ssize_t
    user32.CreateWindowExW.restype = kernel32.GetModuleHandleW.restype = _HANDLE

    def on_message(window: int, message: int, first: int, second: int) -> int:
        # A forced shutdown may send the second message only.
        if message == WM_QUERYENDSESSION or (message == WM_ENDSESSION and first):
            user32.ShutdownBlockReasonCreate(_HANDLE(window), "calbench is switching the outputs off")
            act()
            has_acted.wait(_PATIENCE_S)
            user32.ShutdownBlockReasonDestroy(_HANDLE(window))
            return int(message == WM_QUERYENDSESSION)
        return int(user32.DefWindowProcW(window, message, first, second))

    name, instance = "calbench watchdog", _HANDLE(kernel32.GetModuleHandleW(None))
    window_class = _WindowClass(procedure=_Procedure(on_message), instance=instance, name=name)
    kernel32.SetProcessShutdownParameters(_TOLD_FIRST, 0)
    user32.RegisterClassW(ctypes.pointer(window_class))
    user32.CreateWindowExW(0, name, name, 0, 0, 0, 0, 0, None, None, instance, None)
    message = ctypes.create_string_buffer(64)  # a MSG, whose fields only Windows reads
    while user32.GetMessageW(message, None, 0, 0) > 0:
        user32.DispatchMessageW(message)
