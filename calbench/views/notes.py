"""The notes of many results, each said once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.result import Result


def stated_notes(result: Result) -> list[Notice]:
    """Leave out the note on a rectangular term, which is for the laboratory: the workbook has it."""
    return [x for x in result.notes if x.code != "note.rectangular"]


def summary_notes(result: Result) -> list[Notice]:
    """Leave out also those that only explain a row of the budget, for a summary that shows no budget."""
    return [x for x in stated_notes(result) if x.code not in ("note.slow_noise", "note.dvm_correlated")]


def grouped_notes(results: Sequence[Result], notes_of: Callable[[Result], Sequence[Notice]]) -> list[str]:
    """Write each note once, after the quantities and the points that it is about unless it is about all."""
    concerned: dict[tuple[str, Notice], list[str]] = defaultdict(list)
    for result in results:
        for note in notes_of(result):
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
