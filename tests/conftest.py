import json
import os

import pytest

from calbench_analysis.notices import Notice
from calbench_sim.world.damage import Abuses
from tests.program import PYTHONPATH

# Many tests start the program, and compiling its sources afresh each time would double their time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ["PYTHONPATH"] = PYTHONPATH


def pytest_configure(config):
    config.addinivalue_line("markers", "damages: the test damages a simulated bench on purpose")


@pytest.fixture(scope="session", autouse=True)
def _own_user_folders(tmp_path_factory):
    """No test may use up a number in the ledger of whoever runs it, or change their logs."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            patch.setenv(name, str(tmp_path_factory.mktemp("user")))
        yield


@pytest.fixture(scope="module", autouse=True)
def _own_ledger_for_each_module(_own_user_folders, tmp_path_factory):
    """What a module issues must not move another's numbers on."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(autouse=True)
def no_damage(request, _damage):
    """Any test fails that damages a simulated bench in this process, itself or through its fixtures."""
    yield
    found = list(dict.fromkeys(_damage))
    _damage.clear()
    if found and not request.node.get_closest_marker("damages"):
        pytest.fail(f"a real bench would have been damaged: {'; '.join(found)}")


@pytest.fixture(scope="session", autouse=True)
def _damage():
    found, append = [], Abuses.append
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Abuses, "append", lambda abuses, text: (found.append(text), append(abuses, text)))
        yield found


@pytest.fixture(scope="session", autouse=True)
def _every_notice_can_be_shown_and_stored():
    """Most notices of a test are never shown, so each is put into words and into JSON as it is made."""
    make = Notice.of

    def checked(*arguments, **parameters):
        notice = make(*arguments, **parameters)
        stored = Notice.from_json(json.loads(json.dumps(notice.as_json(), allow_nan=False)))
        assert (stored.warning, stored.brief) == (notice.warning, notice.brief)
        return notice

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Notice, "of", checked)
        yield
