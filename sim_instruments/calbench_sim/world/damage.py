"""What a live output does to the inputs in its circuit."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

#: By the start of a model's name and by unit: the most that an input takes, and whether that is a peak.
#: Where a manual gives no rating, the range that is used or the highest range stands in for it.
_RATED = {
    "hp-3458a": {"V": (1000.0, True)},
    "keysight-34420a": {"V": (120.0, True)},
    "keysight-532": {"V": (5.0, True)},
    "zera-com5003": {"V": (480.0, False), "A": (200.0, False)},
    "zera-mt310s2": {"V": (250.0, False)},
    "yokogawa-wt310e": {"V": (600.0, False), "A": (20.0, False)},
    "yokogawa-wt3000e": {"V": (1000.0, False), "A": (30.0, False)},
}
#: The relays of a simulated bench that take the current's leads to one post or the other.
POST_RELAYS = {"AUX HI": 319, "20A": 320}


class Fed(NamedTuple):
    """An input in circuit, and what it gets: DC, or RMS."""

    #: A role, or a part as the bench file's `ratings` name it.
    name: str
    unit: str
    level: float | None
    #: What the job says it can take.
    most: float | None = None


class Abuses(list[str]):
    """What would have damaged a real bench."""

    def __init__(self) -> None:
        super().__init__()
        #: Each is told of every new kind of abuse.
        self.listeners: list[Callable[[str], object]] = []

    def append(self, text: str) -> None:
        is_new = text not in self
        super().append(text)
        for listener in self.listeners if is_new else ():
            listener(text)


def harm(
    fed: Fed, frequency_hz: float, model: str, rating: Mapping[str, str], transformers: Collection[str]
) -> str | None:
    """`rating` is the part's entry in the simulated bench's file."""
    if not fed.level:
        return None
    if fed.name in transformers and not frequency_hz:
        return f"DC on the {fed.name}'s transformer input"
    stated = rating.get("voltage" if fed.unit == "V" else "current")
    limits = [(fed.most, False), (float(stated.split()[0]) if stated else None, False)]
    limits += [x[fed.unit] for start, x in _RATED.items() if model.startswith(start) and fed.unit in x]
    for most, is_peak in limits:
        level = abs(fed.level) * (math.sqrt(2) if is_peak and frequency_hz else 1)
        if most is not None and level > most * (1 + 1e-9):
            unit = fed.unit + (" peak" if is_peak else "")
            return f"{level:.3g} {unit} on the {fed.name}, which takes {most:g} {unit}"
    return None


class Leads:
    """What a rig leaves open about its wiring: the operator plugs in what the prompt names, and no more."""

    def __init__(self) -> None:
        #: The devices and terminals of a wiring made by hand. None for the bench's own.
        self._plugged: set[tuple[str, str]] | None = None
        #: By source, the post to which the bench's own wiring goes.
        self._fixed_posts: dict[str, str] = {}
        self._switched_post: str | None = None

    def plug(self, prompt: Mapping[str, Any]) -> None:
        ends = [lead[end] for lead in prompt.get("leads", ()) for end in ("from", "to")]
        plugged = {(end["device"], terminal) for end in ends for terminal in end["terminals"]}
        self._plugged = plugged if prompt.get("by_hand", True) else None

    def switch(self, closed: Collection[int]) -> None:
        self._switched_post = next((post for post, relay in POST_RELAYS.items() if relay in closed), None)

    def has(self, part: str) -> bool:
        return self._plugged is None or any(device.startswith(part) for device, _ in self._plugged)

    def reach(self, role: str, post: str) -> bool:
        """Whether a lead is on this current post. A permanent one is where the first current came out."""
        if self._plugged is not None:
            return (role.replace("_", " "), post) in self._plugged
        if post not in POST_RELAYS:  # only a 552xA changes posts by itself
            return True
        return post == (self._switched_post or self._fixed_posts.setdefault(role, post))
