"""Two computers on one share, whose processes can be killed between any two writes.

Typesetting and signing are stood in for. All that is written, and the order of it, is the product's own.
"""

import os
import shutil
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from calbench import reports
from calbench.reports import certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.signing import issuing
from calbench_acquisition.store import database
from calbench_acquisition.store.history import History

COMPUTERS = ("A", "B")
#: How many days ahead a right clock is, so that one which is behind is still after the calibration.
RIGHT_CLOCK = 45


class Killed(BaseException):
    pass


def copy_folder(source, target):
    return shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.lock"))


class Machinery:
    def __init__(self, root, patch):
        self.root, self._patch = root, patch
        self.days_ahead = dict.fromkeys(COMPUTERS, RIGHT_CLOCK)
        #: Each DCC that was signed, if only in memory. Its signature is its place in this list.
        self.signed = []
        #: Of the last command.
        self.writes = self.commits = 0
        self._fatal_write = None
        self.computer = COMPUTERS[0]
        for name in COMPUTERS:
            self.home(name).mkdir(parents=True)
        self.share.mkdir()
        self.sit_at(self.computer)
        self._stand_in()
        self._count_writes()

    def home(self, computer=None):
        return self.root / f"home-{computer or self.computer}"

    @property
    def share(self):
        return self.root / f"share-on-{self.computer}"

    def sit_at(self, computer):
        """The share is moved, since a link would be resolved to one path."""
        before, self.computer = self.share, computer
        before.rename(self.share)
        for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            self._patch.setenv(name, str(self.home()))

    @contextmanager
    def process(self, fatal_write=None):
        """The disk is left as it was after that write, so that no `finally` can tidy up."""
        self.writes, self.commits, self._fatal_write = 0, 0, fatal_write
        try:
            yield
        finally:
            self._fatal_write = None
            for folder in (self.share, self.home()):
                if (frozen := folder.with_suffix(".frozen")).exists():
                    shutil.rmtree(folder)
                    frozen.rename(folder)

    def _wrote(self):
        self.writes += 1
        if self.writes == self._fatal_write:
            for folder in (self.share, self.home()):
                copy_folder(folder, folder.with_suffix(".frozen"))
            raise Killed

    def _count_writes(self):
        replace, commit = Path.replace, database.Writer.commit

        def replacing(path, target):
            replace(path, target)
            self._wrote()

        def committing(writer):
            head = writer.head
            commit(writer)
            if writer.head != head:
                self.commits += 1
                self._wrote()

        self._patch.setattr(Path, "replace", replacing)
        self._patch.setattr(database.Writer, "commit", committing)
        self._patch.setattr(os, "fsync", lambda _: None)
        self._patch.setattr(database, "SETTINGS", database.SETTINGS.replace("= FULL", "= OFF"))

    def _stand_in(self):
        def sign(dcc, _):
            self.signed.append(dcc)
            return dcc + b"<!-- signature %d -->" % (len(self.signed) - 1)

        def now():
            """No two signatures have the same second."""
            return datetime.now().astimezone() + timedelta(self.days_ahead[self.computer], len(self.signed))

        patch = self._patch.setattr
        for module in (reports, issuing):
            patch(
                module, "pdf_document", lambda x, dcc=None: ((dcc or dcc_document(x)) + b"<!-- PDF -->", [])
            )
            patch(module, "workbook_document", lambda x: f"workbook of {x.provenance.hash}".encode())
        patch(issuing, "sign_dcc", sign)
        patch(issuing, "sign_pdf", lambda pdf, *_: pdf)
        patch(issuing, "check_pdf", lambda _: (None, None))
        patch(issuing, "datetime", type("Clock", (), {"now": staticmethod(now)}))
        patch(certificate, "today", lambda: now().date())
        # Only a measured run can be measured again, and a simulated one would get no number of the series.
        patch(History, "simulated", False)


@contextmanager
def machinery(root):
    with pytest.MonkeyPatch.context() as patch:
        yield Machinery(root, patch)
