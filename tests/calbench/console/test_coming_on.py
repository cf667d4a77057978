"""What the console says before a level comes on, and while one may still be on."""

import time
from contextlib import contextmanager

import pytest

from calbench.jobs import load_job
from calbench.night import Queue
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.store.history import NOT_CONFIRMED
from calbench_acquisition.store.records import Announced, OutputsChanged, Paused, Prompted
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.console.serving import staged_run
from tests.calbench.night.test_queue import earlier_queue
from tests.served import eventually, serving
from tests.support import HIGH_VOLTAGE, SMALL_JOB, write

expect = pytest.importorskip("playwright.sync_api").expect
BRIEF = HIGH_VOLTAGE.format(50).replace("2 min", "1 s\nnplc: 10\ncool_down_time: 0 s")
PHONE = {"width": 360, "height": 700}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def stopped_run(job, bench, out, options):
    launch = Launch(load_job(job), bench and load_bench(bench), out, options)
    launch.control.stop("STOP")
    launch.go()


@contextmanager
def staged_queue(folder, in_s):
    """A queue at 50 kV on a served bench, whose worker the test plays."""
    with serving(folder, BRIEF) as served:
        queue = Queue(folder / "night")
        entry = queue.add(served.job, served.bench, armed=True)
    queue.start_at(time.time() + in_s)
    with queue.worker_lock().acquire(timeout=60):
        yield queue, entry


def test_the_banner_counts_down_to_a_queue_whatever_else_is_waiting(console, page):
    banner = page.locator("#outputs")
    page.goto(console.server.link)
    with staged_run(console.folder / "run") as writer:
        writer.record(Paused())
        expect(banner).to_have_class("off")
        with staged_queue(console.folder, 7200) as (queue, entry):
            expect(banner).to_contain_text("up to 50 kV comes on in")
            expect(banner).to_have_class("unknown simulated")
            queue.start_at(time.time() + 600)
            expect(banner).to_contain_text("comes on in 9 min")
            expect(banner).not_to_have_text(banner.text_content())

            queue.start_at(time.time())
            with RunFolder.create(queue.run_path(entry), BRIEF, "", {"simulated": True}).writing() as job:
                job.record(OutputsChanged({"source": "50 kV DC"}))
                expect(banner).to_have_class("on simulated")


def test_the_banner_names_a_queue_s_later_jobs_and_is_never_cut_off(console, page):
    banner = page.locator("#outputs")
    page.goto(console.server.link)
    with staged_queue(console.folder, 0) as (queue, entry):
        queue.add(console.folder / "job.yaml", console.folder / "bench.yaml", armed=True)
        with RunFolder.create(queue.run_path(entry), BRIEF, "", {"simulated": True}).writing() as job:
            job.record(Paused())
            expect(banner).to_contain_text("paused; later jobs switch on up to 50 kV")
            job.record(OutputsChanged({"source": "230 V and 5 A at 50 Hz", "operator": "3×230 V, 3×100 A"}))
            expect(banner).to_contain_text("OUTPUT ON")
            for width in (360, 700, 1200, 1366):
                page.set_viewport_size({"width": width, "height": 768})
                assert banner.evaluate(
                    "x => x.scrollWidth <= x.clientWidth && x.scrollHeight <= x.clientHeight"
                )


def test_a_cool_down_is_counted_down_and_an_alarm_has_its_level_on_a_phone(console, page):
    banner = page.locator("#outputs")
    page.set_viewport_size(PHONE)
    with staged_run(console.folder / "run") as writer:
        page.goto(f"{console.server.link}#run?run=run")
        writer.record(Announced(1800, "10 kV"))
        for place in (page.locator("#outputs-detail"), page.locator(".coming")):
            expect(place).to_contain_text("10 kV comes on in 29 min")
            expect(place).to_be_visible()
        writer.record(OutputsChanged({"source": "50 kV DC"}))
        writer.record(OutputsChanged({"source": NOT_CONFIRMED}))
        expect(page.locator(".coming")).to_have_count(0)
    expect(banner).to_contain_text("MAY STILL BE ON source: 50 kV DC, not confirmed off")
    expect(page.locator("section.alarm")).to_contain_text("50 kV DC")
    assert banner.evaluate("x => x.scrollWidth <= x.clientWidth && x.scrollHeight <= x.clientHeight")


@pytest.mark.parametrize("is_finger", [False, True])
def test_a_second_tap_presses_nothing_that_has_moved_under_it(console, page, is_finger):
    posts = []
    page.on("request", lambda x: x.method == "POST" and posts.append(x.url.rpartition("/")[2]))
    page.context.new_cdp_session(page).send("Emulation.setTouchEmulationEnabled", {"enabled": is_finger})
    # A stop that arrived would take the button Pause away.
    page.route("**/stop", lambda route: route.abort())
    with staged_run(console.folder / "run") as writer:
        page.goto(f"{console.server.link}#run?run=run")
        writer.record(Prompted("confirm", "Do this", {}))
        expect(page.get_by_role("button", name="Done")).to_be_enabled()
        # The events are all made first, so that they are as close in time as the halves of a double tap.
        page.evaluate(
            """(count) => [["Done", 1], ["Stop this run", count], ["STOP", count]]
            .map(([name, detail]) => [
                [...document.querySelectorAll("button")].find((x) => x.textContent === name),
                new MouseEvent("click", { bubbles: true, detail })])
            .forEach(([button, event]) => button.dispatchEvent(event))""",
            1 if is_finger else 2,
        )
        with page.expect_request("**/run/pause"):
            page.get_by_role("button", name="Pause").press("Enter")
    assert posts == ["answer", "stop", "pause"]


def test_a_queue_names_its_level_and_keeps_the_time_that_was_typed(console, page):
    write(console.folder / "hv.yaml", BRIEF)
    page.goto(f"{console.server.link}#start")
    press(page, "Add to the night's queue")
    expect(page.locator("#notice")).to_contain_text("switches 50 kV on with nobody there; tick the box")
    page.get_by_label("In the queue, switch up to 50 kV on without asking").check()
    queue = console.post("queue/add", job="hv.yaml", sim=True, arm_high_voltage=True)["queue"]
    press(page, "Add to the night's queue")
    expect(page.get_by_text("50 kV armed")).to_have_count(2)

    a_minute_ago_s = time.time() // 60 * 60 - 60
    page.get_by_label("Time").fill(typed := time.strftime("%H:%M", time.localtime(a_minute_ago_s)))
    page.get_by_role("button", name="Remove").first.click()
    expect(page.get_by_text("50 kV armed")).to_have_count(1)
    expect(page.get_by_label("Time")).to_have_value(typed)
    expect(page.get_by_text(f"{typed}, and switches on up to 50 kV")).to_be_visible()
    press(page, "Start at this time")
    start_s = eventually(lambda: Queue(console.folder / queue).read().start_s)
    assert start_s - a_minute_ago_s == pytest.approx(86400, abs=3600)


def test_an_earlier_releases_queue_is_armed_with_a_tick(console, page):
    with serving(console.folder, SMALL_JOB) as served:
        queue = earlier_queue(console.folder / "night", served)
        page.goto(f"{console.server.link}#queue")
        press(page, "Start now")
        expect(page.locator("#notice")).to_contain_text("switches 120.6 V on with nobody there; tick the box")
        page.get_by_label("Switch up to 120.6 V on without asking").check()
        page.get_by_label("Time").fill(time.strftime("%H:%M", time.localtime(time.time() + 7200)))
        press(page, "Start at this time")
        expect(page.get_by_text("120.6 V armed")).to_be_visible()
        eventually(lambda: queue.read().has_begun)


def test_a_job_that_was_resumed_outside_its_queue_shows_how_it_ended(console):
    job, queue = write(console.folder / "job.yaml", SMALL_JOB), Queue(console.folder / "night")
    queue.add_missing([job, job], None)
    run = queue.run_path(queue.read().entries[0])
    stopped_run(job, None, run, RunOptions())
    Launch.resuming(run, None, RunOptions()).go()
    assert [x["state"] for x in console.get("queues")["queues"][0]["jobs"]] == ["complete", "waiting"]
    assert "--at" not in console.post("queue/start", 400, queue="night", at="2001-01-01T18:00")["error"]
    console.post("queue/start", queue="night", at="2099-01-01T18:00")
    eventually(lambda: [x.state for x in queue.read().entries] == ["complete", "waiting"])
    assert time.localtime(queue.read().start_s).tm_year == 2099


def test_a_run_is_resumed_on_a_changed_address(console, page):
    with serving(console.folder, SMALL_JOB) as served:
        stopped_run(served.job, served.bench, served.run, RunOptions())
    with serving(console.folder, SMALL_JOB) as moved:
        console.post("run/resume", 403, run="run", bench="../outside.yaml")
        page.goto(f"{console.server.link}#run?run=run")
        page.get_by_label("Bench").select_option("bench.yaml")
        press(page, "Resume")
        text = moved.bench.read_text(encoding="utf-8")
        eventually(lambda: RunFolder(moved.run).history().bench_text == text)
        console.post("stop")
        eventually(lambda: not RunFolder(moved.run).is_live())
