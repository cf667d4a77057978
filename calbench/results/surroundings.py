"""What the results of a run rest on outside its folder, so that the index notices when that changes."""

from pathlib import Path

from calbench.results.index_table import Answer, stamp_of
from calbench.results.run_search import STORE_FILES
from calbench_acquisition.store.history import History


def followed(history: History) -> Answer:
    """Return the entry of an answer that `Surroundings` reads. An issued run follows nothing."""
    header = history.header
    places = [header.get("laboratory_file"), header.get("as_found", {}).get("paths", [])]
    return {"follows": None if history.issues.standing else places}


class Surroundings:
    """Stamps laboratory.yaml and the run as found, as they are at one moment."""

    def __init__(self) -> None:
        self._above: dict[Path, Path | None] = {}
        self._digests: dict[Path, str] = {}

    def __call__(self, run: Path, answer: Answer) -> str | None:
        if not answer.get("follows"):
            return ""
        noted, as_found = answer["follows"]
        stamps = [stamp_of(str(run / x), STORE_FILES) for x in as_found]
        return None if None in stamps else f"{self._laboratory(run, noted)} {stamps}"

    def _laboratory(self, run: Path, noted: str | None) -> str | None:
        from calbench import laboratory  # It loads the whole analysis.

        # The parent of "." is no folder above it.
        if (folder := run.parent if run.name not in ("", "..") else run) not in self._above:
            self._above[folder] = laboratory.file_above(folder)
        if not (file := self._above[folder] or (Path(noted) if noted else None)):
            return None
        if file not in self._digests:
            self._digests[file] = laboratory.digest_of(file)
        return self._digests[file]
