"""The bytes of a file that a person or an instrument wrote, and the encoding they are in.

A job has only a few letters beyond ASCII, often just a unit's. That is too little for charset-normalizer,
which misreads 8 of the 28 samples in the tests even when it is told the three code pages.
"""

import codecs
import re
import stat
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from calbench_acquisition.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
# Bytes below 0x30 are never part of a two-byte character, so that a word can be decoded on its own.
_FOREIGN_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][\x30-\xff]*")
_SAMPLE_WORDS = 2000
_COMMON_SIGNS = "°µ±²³·×§©®™€£№«»„“”‘’–—…‰•\u00a0"


@dataclass(frozen=True)
class Encoding:
    name: str
    #: False where text beyond ASCII may come out garbled.
    trusted: bool = True


def read_bytes(path: Path, limit_mb: int) -> bytes:
    limit = limit_mb * 1_000_000
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file", path)
        data = b""
        if status.st_size <= limit:
            with path.open("rb") as file:
                # A pipe has no size to go by.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError as error:
        raise InputError("there is no such file", path) from error
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", path) from error
    if max(status.st_size, len(data)) > limit:
        raise InputError(f"the file is larger than the limit of {limit_mb} MB", path)
    if not data:
        raise InputError("the file is empty", path)
    return data


def encoding_of(data: bytes, path: Path, expected: Collection[str] = ()) -> Encoding:
    """UTF-8, UTF-16, Windows-1252, Windows-1251 or GBK. Finding one of the `expected` words settles it."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return Encoding(name)
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if len(_CONTROL_BYTES.findall(head)) > 2 + len(head) / 50 or head.count(0) > len(head) / 2:
        raise InputError("this is not a text file", path)
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return Encoding("utf-8")
    return _code_page(data, [word for word in expected if not word.isascii()])


def _code_page(data: bytes, expected: list[str]) -> Encoding:
    sample = b" ".join(word[0][:4000] for word in islice(_FOREIGN_WORD.finditer(data), _SAMPLE_WORDS))
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) >= 3 * broken:
        return Encoding("utf-8", trusted=False)
    words = {word for text in expected for word in re.findall(r"[^\x00-\x7f]+", text)}
    ranks: list[tuple[int, float, int, str]] = []
    for name, oddities in _ODDITIES.items():
        if (text := _decoded(sample, name)) is not None:
            found = len(words.intersection(re.findall(r"[^\x00-\x7f]+", text)))
            foreign = sum(not character.isascii() for character in text)
            ranks.append((-found, oddities(text) / foreign, len(ranks), name))
    if not ranks:
        return Encoding("utf-8", trusted=False)
    _, odd_share, _, name = min(ranks)
    return Encoding(name, trusted=odd_share <= 0.2)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _odd_signs(text: str) -> int:
    return sum(not (c.isascii() or c.isalpha() or c in _COMMON_SIGNS) for c in text)


def _odd_as_western(text: str) -> float:
    """Accented letters stand among plain ones, seldom more than two in a row."""
    odd = _odd_signs(text) + len(re.findall("[ÃÂÎ][^\x00-\x7fÀ-ÿ]|[a-zà-ÿ][À-Þ]", text))
    for word in re.findall(r"[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽž]+", text):
        if re.search("[A-Za-z]", word):
            odd += sum(map(len, re.findall("[^A-Za-z]{3,}", word)))
        elif word not in ("à", "è", "é", "Ø"):
            odd += len(word)
    return odd


def _odd_as_cyrillic(text: str) -> float:
    """Cyrillic words have no Latin letters in them, and capitals only in front, bar units like кВ."""
    odd = _odd_signs(text) + len(re.findall("[ЎЂЃЉЊЌЋЏђѓљњќћџЅѕЈј]|[А-я][°µ±·]|[°µ±][А-РТ-я]", text))
    for word in re.findall(r"[A-Za-zЀ-ӿ]+", text):
        cyrillic = sum(not letter.isascii() for letter in word)
        usual = (
            word.isupper()
            or word[1:] == word[1:].lower()
            or re.fullmatch("(мк|[пнмкМГ])(В|А|Ом|Вт|ВА|Гц)", word)
        )
        if cyrillic < len(word) or not usual:
            odd += cyrillic
    return odd


def _odd_as_chinese(text: str) -> float:
    """Chinese keeps to the first level of GB 2312. One ideograph alone is more likely two other letters."""
    odd = len(re.findall("(?<![^\x00-\x7f])[一-鿿](?![^\x00-\x7f])", text)) / 10
    for character in text:
        if not character.isascii():
            lead, trail = character.encode("gbk")
            if trail < 0xA1 or lead < 0xA1 or lead > 0xF7 or not unicodedata.name(character, ""):
                odd += 1
            elif lead > 0xD7:
                odd += 0.5
    return odd


_ODDITIES: dict[str, Callable[[str], float]] = {
    "cp1252": _odd_as_western,
    "cp1251": _odd_as_cyrillic,
    "gbk": _odd_as_chinese,
}
