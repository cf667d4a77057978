"""Where runs stand in their life cycle, as one request sees it.

The laboratory's numbers are looked up outside the lock of the analysis, for which a live run's results wait.
"""

from pathlib import Path

from calbench.console.folder import ServedFolder
from calbench.console.follower import ANALYSIS, Follower
from calbench.console.wire import Document
from calbench.register.naming import today
from calbench.reports.certificate import Certificate, read_certificate
from calbench.reports.stages import has_current_report, may_be_reviewed
from calbench.results.index_table import Answer, IndexTable
from calbench.results.life_cycle import Life, Stage
from calbench.results.lives import Lives, life_facts, numbers_of
from calbench.results.previews import PREVIEW_FILES
from calbench.results.run_search import RUN_FILES
from calbench.results.surroundings import Surroundings, followed
from calbench_analysis.notices import sentences


def facts_of(follower: Follower) -> Answer:
    """Return what the run itself says. The index can keep it, under a stamp of its `Surroundings`."""
    calibration = follower.calibration()
    history = calibration.history
    return followed(history) | {"life": life_facts(follower.folder.path, calibration.job, history)}


class Stages:
    def __init__(self, served: ServedFolder, index: IndexTable) -> None:
        self._served, self._index = served, index
        self._lives, self.surroundings = Lives(), Surroundings()

    def of(self, run: Path, facts: Answer) -> Document:
        life = self._lives.of_facts(run, facts["life"])
        is_reviewed = not facts["life"]["may_be_on"] and may_be_reviewed(run, life)
        return self._shown(
            run, facts, life, life.stage(is_reviewed=is_reviewed and self._is_reviewed(run, facts))
        )

    def certificate(self, follower: Follower) -> Certificate:
        self._lives.of_facts(run := follower.folder.path, facts_of(follower)["life"])
        with ANALYSIS:
            return read_certificate(run, None, None, lives=self._lives)

    def _shown(self, run: Path, facts: Answer, life: Life, stage: Stage) -> Document:
        valid = life.valid[-1] if life.valid and life.replaced_by else None
        place = valid and self._lives.run_of(valid, numbers_of(run, facts["life"]))
        is_served = place and place.is_relative_to(self._served.root)
        return {
            "stage": str(stage),
            "issued": life.own and life.own["number"],
            "replaced_by": life.replaced_by,
            "valid": life.valid_number,
            "valid_run": self._served.name(place) if place and is_served else None,
            "before_a_change": [self._served.shorten(x) for x in sentences(life.before_a_change)],
        }

    def _is_reviewed(self, run: Path, facts: Answer) -> bool:
        """That takes the whole certificate, so a list keeps the answer while nothing behind it changes."""
        known = self._lives.known(numbers_of(run, facts["life"]), simulated=facts["life"]["simulated"])

        def outside(*_: object) -> str | None:
            stamp = self.surroundings(run, facts)
            return stamp and f"{stamp} {today()} {known.digest}"

        parts = (*RUN_FILES, *PREVIEW_FILES)
        return bool(self._index.answers(self._review, [run], parts, outside=outside)[0]["is_current"])

    def _review(self, run: Path) -> tuple[Answer, bool]:
        with ANALYSIS:
            return {"is_current": has_current_report(run, self._lives)}, True
