"""A run of 100 000 readings. `python -m tests.calbench.console.long_run` times its opening in a browser."""

import random
import tempfile
import time
from itertools import count
from pathlib import Path

from calbench_acquisition.store.records import BlockEntered, Finished, OutputsChanged, Started, Unknown
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.console.browser import chromium
from tests.calbench.console.serving import console_on, finished_run
from tests.support import small_text

READINGS = 100_000
SPIKE_V = 0.0093


def long_run(path, *, with_bus):
    """One cycle of a real dry run, over and over, with one spike in the converter's EMF."""
    with tempfile.TemporaryDirectory() as scratch, RunFolder(finished_run(Path(scratch))).reading() as reader:
        records = list(reader.records(but=() if with_bus else ("bus",)))
    first, last = (next(n for n, x in enumerate(records) if x.kind == kind) for kind in ("attempt", "cycle"))
    cycle, noise = records[first : last + 1], random.Random(1)
    cycles = -(-READINGS // sum(x.kind == "reading" for x in cycle))
    job = small_text(("repeats: 3", f"repeats: {cycles}"))
    clock = count(time.time(), 0.1)
    with RunFolder.create(path, job, "format: 1\n", {"simulated": True, "seed": 1}).writing(
        clock.__next__
    ) as writer:
        plan = next(x for x in records if x.kind == "started").body["plan"]
        writer.append(Started([plan[0] | {"cycles": cycles}]))
        writer.append(BlockEntered(plan[0]["key"], "P1"))
        for number in range(1, cycles + 1):
            for kind, body in ((x.kind, x.body) for x in cycle):
                if kind == "cycle":
                    values = {name: x + noise.gauss(0, 1e-4) for name, x in body["rows"][0][1].items()}
                    body = body | {"cycle": number, "rows": [[number, values]]}
                elif number == cycles // 3 and body.get("name") == "converter_emf":
                    body = body | {"value": SPIKE_V}
                writer.append(Unknown(kind, body))
            if number % 500 == 0:
                writer.commit()
        writer.append(OutputsChanged({}))
        writer.record(Finished(status="complete", cause=None))
    return path


def time_opening(folder):
    """On a console that has shown a small run, and has never seen the long one."""
    signs = {
        "state": "document.querySelector('.heading')?.innerText.includes('long')",
        "result": "document.querySelector('.result')?.innerText.includes('±')",
        "plots": "document.querySelectorAll('.tiles .scatterlayer .trace').length >= 3",
        "every reading": "!document.body.innerText.includes('a sample')",
    }
    with console_on(folder) as console, chromium() as browser:
        page = browser.new_page()
        page.goto(f"{console.server.link}#run?run=small")
        page.locator(".scatterlayer").first.wait_for(state="attached")
        page.wait_for_timeout(3000)
        began_s = time.perf_counter()
        page.goto(f"{console.server.link}#run?run=long")
        for what, sign in signs.items():
            page.wait_for_function(f"() => {sign}", polling=20)
            print(f"{what} after {time.perf_counter() - began_s:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as lab:
        finished_run(Path(lab, "small"))
        store = RunFolder(long_run(Path(lab, "long"), with_bus=True)).store
        print(f"{READINGS} readings, {store.stat().st_size / 1e6:.0f} MB")
        time_opening(Path(lab))
