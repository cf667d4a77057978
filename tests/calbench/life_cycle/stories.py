"""Sequences that few seeds would hit upon. The auditor judges them as it does the others."""


def _issued(do, **details):
    run = do("calibrate", replaces="", is_measured=False, **details)
    assert do("issue", run)
    return run


def only_the_runs_remember(do):
    do("calibrate", is_measured=False)
    do("back_up")
    _issued(do)
    do("restore_ledger")
    do("change_computer")
    _issued(do)


def only_the_computer_remembers(do):
    do("calibrate", is_measured=False)
    do("back_up")
    _issued(do)
    do("restore_all")
    _issued(do)


def only_an_amendment_remembers(do):
    do("calibrate", is_measured=False)
    do("back_up")
    do("amend", run := _issued(do))
    do("restore_ledger")
    do("restore_run", run)
    do("change_computer")
    _issued(do)


def only_its_successor_remembers(do):
    """The first and the third certificate are known, and would both look valid without the second."""
    first = _issued(do)
    do("back_up")
    do("change_computer")
    do("issue", second := do("amend", first))
    do("change_computer")
    do("issue", do("amend", second))
    do("restore_all")
    assert not do("issue", do("amend", first))


def the_valid_run_is_lost(do):
    run = do("calibrate", "C-1", is_measured=False)
    do("back_up")
    do("exclude", run)
    do("issue", run)
    do("restore_run", run)


def the_valid_run_has_another_path(do):
    first = _issued(do)
    do("issue", do("amend", first))
    do("change_computer")
    return first


def the_laboratory_moves_after_a_copy_was_issued(do):
    run = do("calibrate", is_measured=False)
    do("issue", do("copy", run))
    do("move_house")
    do("exclude", run)
    assert do("issue", run)
    do("report", run)


def the_job_as_left_has_another_address(do):
    found = do("calibrate", is_measured=False)
    do("supplement", found, "customer.address=w900")
    do("issue", found)
    assert do("issue", do("adjust", found))


def a_job_is_used_again(do):
    _issued(do, number="C-1")
    assert not do("issue", do("calibrate", "c-1", "", is_measured=False))
    assert not do("issue", do("calibrate", "C-2", "C-1", is_measured=False))


def a_run_changes_after_its_review(do):
    run = do("calibrate", is_measured=True)
    for change in ("remeasure", "move_house"):
        do("report", run)
        do(change)
        assert not do("issue", run)
    do("leave_file", run, "results.xlsx")
    do("report", run)
    assert do("issue", run)


def the_clock_is_behind(do):
    run = do("amend", _issued(do))
    do("set_clock", -40)
    assert not do("issue", run)


def a_kill_before_the_record(do):
    run = do("calibrate", is_measured=False)
    do("issue", run, fatal_write=3)
    do("change_computer")
    do("exclude", run)
    assert do("issue", run).number == "K-0002"


def a_record_comes_back_from_a_backup(do):
    """Its process was killed before any file was written, and the run has been issued otherwise since."""
    run = do("calibrate", is_measured=False)
    before = do("back_up")
    do("issue", run, fatal_write=5)
    after = do("back_up")
    do("restore_run", run, before)
    do("issue", do("amend", run))
    do("restore_run", run, after)
    do("report", run)


STORIES = [x for name, x in list(globals().items()) if callable(x) and not name.startswith("_")]
