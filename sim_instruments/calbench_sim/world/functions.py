"""The simulator's own table of functions: what a multimeter senses when it is set to each."""

from typing import Literal, NamedTuple


class Sensing(NamedTuple):
    unit: str
    #: A source's voltage or current, the frequency of its voltage, or a part such as a resistor.
    of: Literal["voltage", "current", "frequency", "part"]
    #: It sees only an alternating signal, and gives its RMS value.
    is_ac: bool = False
    #: What a perfect meter shows with nothing connected.
    when_open: float = 0.0

    @property
    def is_dc(self) -> bool:
        """Whether swapping the leads changes its sign."""
        return self.of in ("voltage", "current") and not self.is_ac


FUNCTIONS = {
    "dc_voltage": Sensing("V", "voltage"),
    "ac_voltage": Sensing("V", "voltage", is_ac=True),
    "dc_current": Sensing("A", "current"),
    "ac_current": Sensing("A", "current", is_ac=True),
    "resistance": Sensing("ohm", "part", when_open=float("inf")),
    "frequency": Sensing("Hz", "frequency"),
}
