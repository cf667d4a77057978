"""What the routes work with."""

from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from calbench.console.folder import ServedFolder
from calbench.console.processes import Processes
from calbench.console.queues import Queues
from calbench.console.runs import Runs
from calbench.console.simulator import Simulator


class Context:
    def __init__(self, folder: Path) -> None:
        self.served = ServedFolder(folder)
        self.runs = Runs(self.served)
        self.processes = Processes(self.served)
        self.queues = Queues(self.served, self.processes)
        self.simulator = Simulator(self.served)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Console = Annotated[Context, Depends(_context)]
