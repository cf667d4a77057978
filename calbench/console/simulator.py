"""A job's simulated instruments, served for as long as the console runs, as by `calbench sim serve`."""

import threading

from calbench.console.folder import ServedFolder
from calbench.console.wire import Document
from calbench.jobs import load_job
from calbench.running.serving import bench_text, bench_to_serve, write_bench
from calbench_sim.clock import FastClock
from calbench_sim.links.server import BenchServer

BENCH = "sim-bench.yaml"


class Simulator:
    def __init__(self, served: ServedFolder) -> None:
        self._served = served
        self._lock = threading.RLock()
        self._server: BenchServer | None = None
        #: The `job` and the `bench`, while it is served.
        self.state: Document | None = None

    def serve(self, job: str, speed: float) -> None:
        clock = FastClock(speed)
        bench = bench_to_serve(load_job(self._served.job(job)).job, clock, 1)
        with self._lock:
            self.close()
            self._server = BenchServer(bench, clock)
            try:
                write_bench(self._served.inside(BENCH), bench_text(self._server, serial=False))
            except BaseException:
                self.close()
                raise
            self.state = {"job": job, "bench": BENCH}

    def close(self) -> None:
        with self._lock:
            if self._server:
                self._server.close()
            self._server = self.state = None
