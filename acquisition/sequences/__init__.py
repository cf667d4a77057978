"""One module for each method, named after it. Each offers `blocks(job, bench)`."""

import importlib

from acquisition.benches import Bench
from acquisition.procedure import Block
from analysis.job import Job


def procedure(job: Job, bench: Bench) -> list[Block]:
    return list(importlib.import_module(f"{__name__}.{job.method.replace('-', '_')}").blocks(job, bench))
