"""The standards' due dates, from the files that lie within the served folder."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from calbench.console.folder import ServedFolder
from calbench.console.wire import Document
from calbench.results.inventory import inventory
from calbench_acquisition.errors import InputError

_SHOWN = ("description", "serial", "certificate", "due", "overdue", "days_left")


def standards_due(served: ServedFolder) -> Document:
    """The soonest first. What `calbench standards` finds by a way out of the folder is left out."""

    @cache
    def is_within(name: str) -> bool:
        vet: Callable[[str], object] = served.run if Path(name).is_dir() else served.job
        try:
            vet(name)
        except InputError:
            return False
        return True

    found = inventory(served.root).as_json()
    in_use = [x for x in found["standards"] if not x["retired"]]
    shown = [x for x in in_use if all(map(is_within, [x["file"]] if x["file"] else x["sources"]))]
    return {
        "standards": [{key: x[key] for key in _SHOWN} for x in sorted(shown, key=lambda x: x["due"] or "~")],
        "left_out": len(found["warnings"]) + len(in_use) - len(shown),
    }
