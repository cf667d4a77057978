"""Whether anybody is there to answer."""

import os
import sys
from contextlib import suppress
from pathlib import Path


def is_keyboard() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # There the null device passes for a terminal too, but only a console has a mode.
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def has_input() -> bool:
    """Return False under a scheduler or nohup, where standard input is closed or the null device."""
    with suppress(OSError, ValueError, AttributeError):
        if sys.stdin.isatty():
            return is_keyboard()
        return sys.platform == "win32" or not os.path.samestat(
            os.fstat(sys.stdin.fileno()), Path(os.devnull).stat()
        )
    return False
