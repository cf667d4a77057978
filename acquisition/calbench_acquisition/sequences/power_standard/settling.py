"""Whether the converter settles in time. If not, every cycle is biased alike and no scatter shows it."""

import math
from collections.abc import Callable, Mapping, Sequence

from calbench_analysis.series.statistics import mean, standard_deviation

_MOST_ROUNDS = 8
#: By the number of rounds: Student's t at 95 % on one side.
_STUDENT = {2: 6.31, 3: 2.92, 4: 2.35, 5: 2.13, 6: 2.02, 7: 1.94}


def mean_creeps(one_round: Callable[[], Mapping[str, float]], bound: float) -> dict[str, float]:
    """Return the mean creep for each kind of step.

    A creep beyond `bound` is measured again for as long as noise could be its cause.
    """
    creeps = {kind: [creep] for kind, creep in one_round().items()}
    for _ in range(1, _MOST_ROUNDS):
        sides = [_side(found, bound) for found in creeps.values()]
        if "beyond" in sides or set(sides) == {"within"}:
            break
        for kind, creep in one_round().items():
            creeps[kind].append(creep)
    return {kind: mean(found) for kind, found in creeps.items()}


def _side(creeps: Sequence[float], bound: float) -> str | None:
    if max(map(abs, creeps)) <= bound:
        return "within"
    if len(creeps) == 1:
        return None
    noise = _STUDENT[len(creeps)] * standard_deviation(creeps) / math.sqrt(len(creeps))
    excess = abs(mean(creeps)) - bound
    return "beyond" if excess > noise else "within" if excess < -noise else None
