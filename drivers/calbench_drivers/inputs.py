"""What is known of a meter's input before the run: where its leads go, and what it can take."""

from dataclasses import dataclass

from calbench_drivers.sourcing import Terminals


@dataclass(frozen=True)
class InputFacts:
    """What a driver knows of a meter's input.

    None stands for what is not known. Levels are in amperes at a current input, and else in volts.
    """

    #: As printed on the panel. They differ whenever the leads must move.
    terminals: Terminals | None = None
    #: Where the measurement needs a second pair of leads.
    sense_terminals: Terminals | None = None
    #: In place of `terminals`, for what takes one cable.
    socket: str | None = None
    #: DC, or RMS.
    most: float | None = None
    most_peak: float | None = None
