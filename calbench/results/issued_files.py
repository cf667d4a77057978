"""An issued certificate's files in RUN/report/. The run's record holds their bytes."""

import base64
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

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


def altered_issues(run: Path, issues: Sequence[Issued]) -> Iterator[str]:
    for contents in issued_contents(run, issues):
        for path, content in contents.items():
            try:
                is_same = not path.exists() or path.read_bytes() == content
            except OSError:
                is_same = False
            if not is_same:
                yield f"report/{path.name} is not as it was issued; move it away, and `report` restores it"
