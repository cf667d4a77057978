"""An issued certificate's files in RUN/report/. The run's record holds their bytes."""

import base64
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from calbench.results.previews import NAMES, digest, digest_of_file, report_path
from calbench_acquisition.store.records import Issued


def issued_contents(run: Path, issues: Sequence[Issued]) -> Iterator[dict[Path, bytes]]:
    """Yield the signed files of each issue in turn, by their paths."""
    stems: list[str] = []
    for issue in issues:
        stem = "issued-" + re.sub(r"[^\w-]+", "-", issue.number)[:60]
        # Two numbers may differ only in what a file's name cannot hold.
        stem += f"-{issue.hash[:10]}" if stem.casefold() in stems else ""
        stems.append(stem.casefold())
        yield {
            run / "report" / f"{stem}.{suffix}": base64.b64decode(issue.files[suffix])
            for suffix in ("pdf", "xml", "xlsx")
        }


def altered_copies(run: Path, issues: Sequence[Issued]) -> Iterator[str]:
    """While the last of `issues` stands, certificate.pdf and certificate.xml are copies of its files."""
    *_, signed = issued_contents(run, issues)
    for name, content in zip(NAMES[:2], signed.values(), strict=False):
        if report_path(run, name).exists() and digest_of_file(run, name) != digest(content):
            yield f"report/{name} is not the signed file of {issues[-1].number}; `report` restores it"


def altered_issues(run: Path, issues: Sequence[Issued]) -> Iterator[str]:
    for contents in issued_contents(run, issues):
        for path, content in contents.items():
            try:
                is_same = not path.exists() or path.read_bytes() == content
            except OSError:
                is_same = False
            if not is_same:
                yield f"report/{path.name} is not as it was issued; move it away, and `report` restores it"
