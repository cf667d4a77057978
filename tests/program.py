"""Runs the program in a process of its own, as a user would.

Where the system can fork, that process starts with the heavy libraries already loaded, which saves the
suite minutes. `tests.served.process` always starts from scratch.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
#: The checkout's packages, for the processes that the tests start.
PYTHONPATH = os.pathsep.join(
    str(ROOT / x) for x in ("", "acquisition", "analysis", "drivers", "sim_instruments")
)
CALBENCH = [sys.executable, "-m", "calbench"]
_PRELOADED = [
    "GTC",
    "pint",
    "openpyxl",
    "pyvisa_py",
    "calbench.cli.main",
    "calbench.cli.running",
    "calbench.reports",
]


def run_program(arguments, stdin, cwd, timeout_s):
    environment = os.environ | {"PYTHONPATH": PYTHONPATH}
    if sys.platform != "linux":
        streams = {"input": stdin, "capture_output": True, "encoding": "utf-8"}
        return subprocess.run([*CALBENCH, *arguments], cwd=cwd, env=environment, timeout=timeout_s, **streams)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("in", "out", "err")]
        for file, text in zip(files, (stdin, "", ""), strict=True):
            file.write_text(text, encoding="utf-8")
        child = context.Process(
            target=_be_the_program, args=(arguments, cwd or Path.cwd(), environment, files)
        )
        child.start()
        child.join(timeout_s)
        if child.is_alive():
            child.kill()
            raise subprocess.TimeoutExpired(arguments, timeout_s)
        output = [file.read_text(encoding="utf-8") for file in files[1:]]
    return subprocess.CompletedProcess(arguments, child.exitcode, *output)


def _be_the_program(arguments, cwd, environment, files):
    from calbench.cli.main import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, (name, file) in enumerate(zip(("stdin", "stdout", "stderr"), files, strict=True)):
        stream = file.open("w" if number else "r", encoding="utf-8")
        os.dup2(stream.fileno(), number)
        setattr(sys, name, stream)
    sys.argv = ["calbench", *arguments]
    main()
