"""A limit on one line, as makers print it, taken apart into its terms."""

import re

from calbench_analysis.quantities.parsing import plain_text

_OF = r"(?:of )?(?:the )?"
_WORDS = {
    "of_reading": rf"{_OF}(?:readings?|rdg?|(?:measured )?value|output|input|setting|indication)|v\. ?mw?",
    "of_range": rf"{_OF}(?:range|rng|full[ -]?scale|f\.? ?s)|v\. ?(?:mb|e)",
    "digits": r"digits?|dgts?|dig|counts?|cts?|lsd|е\.? ?м\.? ?р|个?字",
}
_PLUS_MINUS = r"±|\+/?-"
_PLUS = re.compile(r"(?<![\d.][eE])(?<!\^)\+")
#: The heading of a table's column, such as `±(% of reading + counts)`.
_HEADING = re.compile(r"±? ?\(([^\d()]+\+[^\d()]+)\):?")
_BARE = re.compile(r"[\d.,]+")


def terms_of(line: str) -> list[str]:
    """Return the terms of a sum. Bare numbers get their words from a heading that was copied with them."""
    line = re.sub(_PLUS_MINUS, "±", plain_text(line))
    heading = _HEADING.search(line)
    figures = _HEADING.sub("", line, count=1).strip()
    # Hioki puts ± before each term. After a plain amount, as in `10 V ± 1 %`, it begins the limit itself.
    is_sum = figures.startswith("±") or "%" in figures.partition("±")[0]
    figures = without_sign(figures)
    terms = _apart(figures.replace("±", "+") if is_sum else figures)
    if not heading:
        return terms
    words = _apart(heading[1])
    if len(words) != len(terms) or not all(map(_BARE.fullmatch, terms)):
        return [line]
    return [f"{term} {word}" for term, word in zip(terms, words, strict=True)]


def without_sign(line: str) -> str:
    line = re.sub(rf"^(?:{_PLUS_MINUS}|\+) ?", "", plain_text(line))
    return line[1:-1].strip() if re.fullmatch(r"\(.*\)|\[.*\]", line) else line


def named_part(term: str, before: str = "") -> tuple[str | None, str]:
    """Return the part that a term's words name, if any, and its amount. `before` is the sum's first term."""
    for part, words in _WORDS.items():
        if named := re.fullmatch(rf"(.+?) ?(?:{words})\.?", term, re.IGNORECASE):
            return part, named[1]
    # Data sheets of hand-held meters leave the word out: `0.09 % + 2`. A calibrator's `12 ppm + 20` has µV.
    if "%" in before and (counts := re.fullmatch(r"([1-9]\d*)(?: ?[dD]\.?)?", term)):
        return "digits", counts[1]
    return None, term


def _apart(line: str) -> list[str]:
    terms = _PLUS.split(line)
    return [term.strip(" ()[]" if len(terms) > 1 else " ") for term in terms]
