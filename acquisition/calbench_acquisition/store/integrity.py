"""Finds a changed, removed or reordered record, by following the chain of hashes."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from calbench_acquisition.errors import InputError, NewerFormatError
from calbench_acquisition.store import queries
from calbench_acquisition.store.database import chained_hash
from calbench_acquisition.store.run_folder import COPIES, RunFolder, Seal

_MOST_PROBLEMS = 20


@dataclass
class Verification:
    records: int = 0
    #: The last record's hash, which vouches for all before it.
    hash: str = ""
    problems: list[str] = field(default_factory=list)


def verify(folder: RunFolder) -> Verification:
    found = Verification()
    # The seal is read first: a live run only ever adds records after it.
    if not (sealed := folder.read_seal()):
        found.problems.append(f"{folder.seal.name} is missing or damaged")
    try:
        header = _follow_chain(folder, sealed, found)
        if not folder.is_live() and (problem := folder.missing_log()):
            found.problems.insert(0, problem)
    except NewerFormatError:
        raise
    except InputError as error:
        found.problems.append(str(error))
        return found
    if sealed and sealed.records > found.records:
        found.problems.append(f"records {found.records + 1} to {sealed.records} were removed from the end")
    found.problems += altered_copies(folder, header)
    del found.problems[_MOST_PROBLEMS:]
    return found


def altered_copies(folder: RunFolder, header: Mapping[str, object]) -> Iterator[str]:
    """Says which of job.yaml and bench.yaml differ from the run's first record."""
    for name, key in COPIES.items():
        if (text := header.get(key)) is not None:
            try:
                # Line endings may change on the way to another machine; the content may not.
                same = (folder.path / name).read_text(encoding="utf-8").splitlines() == str(text).splitlines()
            except (OSError, UnicodeDecodeError):
                same = False
            if not same:
                yield f"{name} is not the one that the run began with"


def _follow_chain(folder: RunFolder, sealed: Seal | None, found: Verification) -> dict[str, object]:
    """Returns the first record."""
    previous, header = b"", {}
    with folder.reading() as reader:
        for number, time_us, kind, body, digest in queries.chain(reader):
            if number != found.records + 1:
                found.problems.append(f"record {found.records + 1} is missing; the next is {number}")
            elif digest != chained_hash(previous, number, time_us, kind, body):
                found.problems.append(f"record {number} ({kind}) was changed or moved")
            elif number == 1:
                header = json.loads(body)
            if sealed and number == sealed.records and digest.hex() != sealed.hash:
                found.problems.append(f"record {number} is not the one that the run was sealed with")
            previous, found.records = digest, number
    found.hash = previous.hex()
    return header
