"""Commissioning under lock and watchdog, with all that was said written down for a driver's author."""

import json
import platform
import traceback
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from calbench_acquisition.bench.benches import BenchFile
from calbench_acquisition.bench_control.commissioning import CheckResult, Commissioning
from calbench_acquisition.bench_control.held_bench import HeldBench
from calbench_acquisition.errors import InputError, Interrupted, StopError, StoreError
from calbench_acquisition.files.own_files import require_outside_records
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.procedure.operator import Operator, Prompt

TRANSCRIPT_FORMAT = 1
TRANSCRIPT = "transcript.json"


@dataclass
class Transcript:
    bench: str
    simulated: bool
    checks: list[CheckResult] = field(default_factory=list)
    #: In order, with `at_s`: a `role` and `>` (to it), `<` (from it) or `!` (its port failed); or a
    #: `question` and its `answer`.
    traffic: list[dict[str, Any]] = field(default_factory=list)
    #: Why it ended early.
    cause: str | None = None
    is_interrupted: bool = False
    #: By role, why a source is not confirmed off.
    unsafe: dict[str, str] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not (self.cause or self.unsafe) and all(check.ok for check in self.checks)

    def summary(self) -> dict[str, Any]:
        checks = [asdict(check) for check in self.checks]
        return {"ok": self.ok, "simulated": self.simulated, "cause": self.cause, "checks": checks}

    def write(self, path: Path) -> None:
        about = {
            "format": TRANSCRIPT_FORMAT,
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "system": f"{platform.system()} {platform.release()}, Python {platform.python_version()}",
            "versions": {name: version(name) for name in ("calbench", "pyvisa", "pyvisa-py", "pyserial")},
            "bench": self.bench,
        }
        document = about | self.summary() | {"traffic": self.traffic}
        try:
            write_whole(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")
        except OSError as error:
            raise StoreError(f"{path} cannot be written: {error.strerror}") from error


def commission(
    bench_file: BenchFile,
    out: Path,
    operator: Operator,
    show: Callable[[CheckResult | Prompt], None] = lambda _news: None,
) -> Transcript:
    """Writes `out`/transcript.json however it ends, once it has begun."""
    transcript, path = Transcript(bench_file.document.text, bench_file.bench.simulated), out / TRANSCRIPT

    def log(**entry: str) -> None:
        transcript.traffic.append({"at_s": round(held.timer.now_s() - start_s, 4), **entry})

    def ask(question: str) -> str:
        operator.offer(prompt := Prompt("confirm", question))
        show(prompt)
        while (answer := operator.poll()) is None:
            held.control.checkpoint()
        log(question=question, answer=answer)
        return answer

    def report(result: CheckResult) -> None:
        transcript.checks.append(result)
        show(result)

    _require_room_for(path)
    held = HeldBench(bench_file, lambda role, way, text: log(role=role, **{way: text}))
    with closing(held), held.control.handling_signals():
        start_s = held.timer.now_s()
        try:
            Commissioning(bench_file.bench, held.rack, held.outputs, ask, report).run()
        except (StopError, Interrupted) as stop:
            transcript.cause, transcript.is_interrupted = str(stop), isinstance(stop, Interrupted)
        except Exception as error:
            # Most likely a driver that met what it did not expect, which is what a transcript is for.
            transcript.cause = f"internal error: {error!r}"
            log(traceback=traceback.format_exc())
        transcript.write(path)
    transcript.unsafe = held.unsafe
    return transcript


def _require_room_for(path: Path) -> None:
    require_outside_records(path.parent)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        path.unlink()
    except OSError as error:
        cause = "already exists" if path.exists() else f"cannot be written: {error.strerror}"
        raise InputError(f"{cause}; choose another --out", path) from error
