"""A run's stage, for a view that shows the run and not its certificate."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from calbench.reports.certificate import read_certificate
from calbench.reports.review import stage_of
from calbench.results.calibration import Calibration
from calbench.results.life_cycle import Life, Stage
from calbench.results.lives import Lives
from calbench.results.previews import last_preview
from calbench_acquisition.errors import InputError


def with_stage(run: Path, calibration: Calibration) -> Calibration:
    lives, history = Lives(), calibration.history
    life = lives.of(run, calibration)
    may_wait = not (history.status.is_live or history.live_outputs)
    is_reviewed = may_wait and may_be_reviewed(run, life) and has_current_report(run, lives)
    return replace(calibration, life=life, stage=life.stage(is_reviewed=is_reviewed))


def may_be_reviewed(run: Path, life: Life) -> bool:
    """A quick look, which spares most runs the reading of their certificate."""
    with suppress(InputError):
        preview = last_preview(run) if life.stage() is Stage.DRAFT else None
        return bool(preview and not preview.is_draft and preview.hash == life.lineage.hash)
    return False


def has_current_report(run: Path, lives: Lives) -> bool:
    with suppress(InputError):
        return stage_of(run, read_certificate(run, None, None, lives=lives)) is Stage.REVIEWED
    return False
