"""Both meters of a sampling pair on one signal: the proof that they are in step, and their delay."""

import math

from calbench_acquisition.bench.sampling import SamplingMeters
from calbench_analysis.series.statistics import mean, standard_deviation
from calbench_analysis.standards.sampling_pair import DELAY_DRIFT, DELAY_RECORDS, LONGEST_DELAY_S
from calbench_drivers.roles import Output

_SETTLING_S = 10.0
#: 53 Hz at the usual rate: near the loads' frequencies, and clear of the mains.
_SAMPLES_A_PERIOD = 94.3
_LEVEL_WITHIN = 0.01


def one_signal(pair: SamplingMeters) -> Output:
    level_v = round(0.7 * min(*pair.plan.ranges_v, 10.0), 6)
    return Output(level_v, frequency_hz=max(10.0, round(pair.plan.rate_hz / _SAMPLES_A_PERIOD)))


def measured_delay(pair: SamplingMeters) -> str:
    """Return the delay between the two meters, written as a job takes it.

    Raises `InstrumentError` unless the records agree, sample for sample.
    """
    pair.link.timer.sleep(_SETTLING_S)
    delays_s, interval_s = [], 1 / pair.plan.rate_hz
    for _ in range(DELAY_RECORDS):
        found = pair.on_one_signal()
        first_v, second_v = (x.fundamental_rms for x in found.channels)
        if abs(second_v / first_v - 1) > _LEVEL_WITHIN:
            raise pair.error(f"the two meters find {first_v:.5g} V and {second_v:.5g} V in one signal")
        if abs(found.delay_s) > min(LONGEST_DELAY_S, interval_s / 4):
            raise pair.error(
                f"the meters are out of step by {found.delay_s * 1e6:.1f} µs, or "
                f"{found.delay_s / interval_s:.2f} sample(s); check the trigger cable and the leads' polarity"
            )
        delays_s.append(found.delay_s)
    u_ns = math.ceil(1e10 * standard_deviation(delays_s) / math.sqrt(DELAY_RECORDS)) / 10
    return (
        f"{DELAY_RECORDS} records at {found.frequency_hz:.6g} Hz are in step. For the job's sampling_pair, "
        f"delay: {{value: {mean(delays_s) * 1e9:.1f} ns, u: {u_ns:.1f} ns, dof: {DELAY_RECORDS - 1}, "
        f"drift: {{limit: {DELAY_DRIFT}}}}}"
    )
