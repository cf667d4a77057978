"""Which levels are dangerous to touch."""

from collections.abc import Iterable

from calbench_drivers.roles import Output

#: IEC 61010-1's limits for what may be touched. The limit for AC is an RMS value.
TOUCHABLE_DC_V, TOUCHABLE_AC_V = 60.0, 30.0
#: The smallest usual fuse behind a hand-held meter's mA jack.
SMALL_FUSE_A = 0.2


def touchable_v(output: Output) -> float:
    return TOUCHABLE_AC_V if output.frequency_hz else TOUCHABLE_DC_V


def dangerous_v(outputs: Iterable[Output]) -> float:
    """Return the largest voltage that is dangerous to touch, with its sign, or 0 if there is none."""
    levels_v = (x.voltage_v for x in outputs if x.voltage_v and abs(x.voltage_v) > touchable_v(x))
    return max(levels_v, key=abs, default=0.0)


def voltage_text(volts: float) -> str:
    return f"{volts / 1000:g} kV" if abs(volts) >= 1000 else f"{volts:g} V"
