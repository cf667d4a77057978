"""The notes of many results, each said once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.result import Result

_NEAR_K = "note.rectangular"


def grouped_notes(
    results: Sequence[Result], notes_of: Callable[[Result], Sequence[Notice]], *, joins_k: bool = False
) -> list[str]:
    """Write each note once, after the quantities and the points that it is about unless it is about all.

    With `joins_k`, notes that differ only in Monte Carlo's k become one, with the span of those factors.
    """
    on_k = [note for result in results for note in notes_of(result) if note.code == _NEAR_K]
    factors = sorted(k for note in on_k for k in note.parameters["k"])
    span = {"k": list(dict.fromkeys(factors[:1] + factors[-1:]))}
    concerned: dict[tuple[str, Notice], list[str]] = defaultdict(list)
    for result in results:
        for note in notes_of(result):
            if joins_k and note.code == _NEAR_K:
                note = replace(note, parameters={**note.parameters, **span})
            concerned[result.model.label, note.about(None)].append(str(result.point))
    counts = Counter(result.model.label for result in results)
    shared: dict[tuple[Notice, str], list[str]] = defaultdict(list)
    for (label, note), points in concerned.items():
        shared[note, "" if len(points) == counts[label] else ", ".join(points)].append(label)
    texts = []
    for (note, where), labels in shared.items():
        subject = " at ".join(filter(None, ("; ".join(labels) if len(labels) < len(counts) else "", where)))
        texts.append(f"{subject}: {note.text}" if subject else capitalised(note.text))
    return texts


def capitalised(text: str) -> str:
    """Capitalise a first word, but not a symbol such as s."""
    return text[0].upper() + text[1:] if text[:2].isalpha() else text
