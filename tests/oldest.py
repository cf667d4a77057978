"""Installs every dependency at its declared lower bound into a passing environment, and uses calbench there.

Too long for the quick tests. Run it with `python bootstrap.py oldest`, on Python 3.11.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_USES = [
    ["--help"],
    ["demo", "--out", "run"],
    ["report", "run"],
    ["test-key", "key.p12"],
    ["issue", "run", "--key", "key.p12", "--reviewer", "A. Reviewer"],
]


def lower_bounds() -> dict[str, str]:
    """By package, the oldest version that pyproject.toml allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return dict(text.split(",")[0].split(">=") for text in project["dependencies"])


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        scripts = Path(folder, "venv", "Scripts" if os.name == "nt" else "bin")
        pins = [f"{name}=={version}" for name, version in lower_bounds().items()]
        install = [scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", ROOT, *pins]
        own = dict.fromkeys(("XDG_DATA_HOME", "XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"), folder)
        environment = os.environ | own | {"CALBENCH_KEY_PASSWORD": "only-a-test", "PYTHONPATH": ""}
        for command in (install, *([scripts / "calbench", *use] for use in _USES)):
            if status := subprocess.run(command, cwd=folder, env=environment).returncode:
                return status
    print("The oldest versions that pyproject.toml allows install together, and work.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
