"""The thermal converter's law, E = k·Xⁿ, and the balancing of one cycle with it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from calbench_analysis.methods.power_standard.job import TransferStep
from calbench_analysis.series.statistics import mean


class Observation(NamedTuple):
    """One step: what the meter read (the item for AC, the DVM for DC) and the converter's EMF meanwhile."""

    step: TransferStep
    reading: float
    emf_v: float


def exponent(low: Sequence[Observation], high: Observation) -> float:
    """n from a small DC step. The low level is taken before and after the high one, to cancel drift."""
    emf_ratio = high.emf_v / mean([x.emf_v for x in low])
    return math.log(emf_ratio) / math.log(high.reading / mean([x.reading for x in low]))


def balancing_factor(ac_emf_v: float, dc_emf_v: float, n: float) -> float:
    """What the DC level must be multiplied by to give the AC step's EMF."""
    return math.pow(ac_emf_v / dc_emf_v, 1 / n)


def ac_emf_v(cycle: Sequence[Observation]) -> float:
    return mean([mean([x.emf_v for x in half]) for half in _ac_halves(cycle)])


def balanced(cycle: Sequence[Observation], n: float) -> tuple[float, float, float, float]:
    """First AC, DC+, DC− and second AC value of the readings table."""
    first, second = (mean([x.reading for x in half]) for half in _ac_halves(cycle))
    target_v = ac_emf_v(cycle)
    plus, minus = (
        mean([x.reading * balancing_factor(target_v, x.emf_v, n) for x in cycle if x.step is step])
        for step in (TransferStep.DC_PLUS, TransferStep.DC_MINUS)
    )
    return first, plus, minus, second


def _ac_halves(cycle: Sequence[Observation]) -> tuple[list[Observation], list[Observation]]:
    # A middle AC step counts in both halves, which keeps the weights symmetric in time.
    ac = [x for x in cycle if x.step is TransferStep.AC]
    return ac[: (len(ac) + 1) // 2], ac[len(ac) // 2 :]
