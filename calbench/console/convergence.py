"""How a result has closed in: the same evaluation, over more and more of a point's rows."""

from calbench.console.wire import Document
from calbench.jobs import evaluate
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.readings import Row
from calbench_analysis.uncertainty.result import Result

#: Fixed, so that the evaluations of a moment ago serve again; sparse, so that a long series stays cheap.
_ROW_COUNTS = (*range(2, 11), 12, 15, 20, 30, 50, 100, 200, 500, 1000, 3000, 10_000, 30_000)


class Convergence:
    def __init__(self) -> None:
        self._known: dict[int, tuple[list[Row], list[Result]]] = {}

    def steps(self, job: Job, rows: list[Row], quantity: str) -> list[Document]:
        known, self._known = self._known, {}
        steps: list[Document] = []
        for count in (*(x for x in _ROW_COUNTS if x < len(rows)), len(rows)):
            first = rows[:count]
            results = known[count][1] if count in known and known[count][0] == first else None
            self._known[count] = (first, evaluate(job, first).results if results is None else results)
            steps += [
                {"rows": count, "value": x.value, "U": x.expanded_uncertainty}
                for x in self._known[count][1]
                if x.quantity == quantity
            ]
        # Rows fill up block by block, so the later ones may add nothing to this result yet.
        while len(steps) > 1 and all(steps[-1][key] == steps[-2][key] for key in ("value", "U")):
            steps.pop()
        return steps
