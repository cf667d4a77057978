"""Questions answered from the keyboard. The test plays the run, so that it decides when each one comes."""

from io import BytesIO

import pytest
from pypdf import PdfReader

from calbench.running.planning import plan
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.store.records import Answered, Prompted
from tests.calbench.console.serving import finished_run, staged_run
from tests.served import eventually
from tests.support import SMALL_JOB, small_job, write

expect = pytest.importorskip("playwright.sync_api").expect


class Questions:
    def __init__(self, console, page, writer):
        self.page, self.writer, self.mailbox = page, writer, Mailbox(console.folder / "run")
        page.goto(f"{console.server.link}#run?run=run")

    def ask(self, kind, text, **detail):
        self.number = self.writer.record(Prompted(kind, text, detail))
        if not detail.get("type_ahead") and "back" not in detail:
            expect(self.page.locator(".question")).to_contain_text(text.partition("\n")[0])

    def answer(self):
        eventually(lambda: self.mailbox.has(f"answer-{self.number}"))
        self.writer.record(Answered(self.number, text := self.mailbox.take_answer(self.number)))
        return text


def test_no_key_is_lost_between_readings_and_none_typed_blind_counts(console, page):
    field, note, keys = page.get_by_label("Answer"), page.locator(".prompt .note"), page.keyboard
    with staged_run(console.folder / "run") as writer:
        run = Questions(console, page, writer)
        run.ask("value", "Read the first", unit="mV", expected_text="150 mV")
        expect(page.locator(".answering")).to_contain_text("mVEnterExpected: about 150 mV")
        keys.type("\n150.1\n\n149.9\n15")
        assert run.answer() == "150.1"
        for kind, typed in (("accept", ""), ("value", "149.9")):
            run.ask(kind, "Go on", type_ahead=True)
            assert run.answer() == typed
        run.ask("value", "Read the third")
        keys.type("0.2\n99\n")
        assert run.answer() == "150.2"

        run.ask("value", "Read at another level")
        expect(note).to_contain_text("typed before the question")
        expect(field).to_have_value("99")
        keys.type("100\nb\n")
        assert run.answer() == "100"
        run.ask("wiring", "Rewire", back="100 V (A, item)")
        assert run.answer() == "b"


@pytest.mark.parametrize(("kind", "word"), [("wiring", "y"), ("arm", "ARM")])
def test_no_stray_key_confirms_a_deed(console, page, kind, word):
    with staged_run(console.folder / "run") as writer:
        run = Questions(console, page, writer)
        run.ask("value", "Read")
        page.keyboard.type(f"1\n{word}\n\n{word}")
        assert run.answer() == "1"
        run.ask(kind, "Do it")
        expect(page.locator(".prompt button.primary")).to_be_enabled()
        page.keyboard.type(f"\n\n1\n{word.swapcase()}\n")
        assert run.answer() == word.swapcase()


def test_one_stray_letter_does_not_end_the_run(console, page):
    with staged_run(console.folder / "run") as writer:
        run = Questions(console, page, writer)
        run.ask("value", "Read")
        page.keyboard.type("n\nn\n")
        assert run.answer() == "n"  # the run queries it, and what was typed blind is no reply to that
        run.ask("value", "To stop the run, type stop. Read", problem="To stop the run, type stop")
        page.keyboard.type("1\n")
        assert run.answer() == "1"
        run.ask("confirm", "Do it")
        page.keyboard.type("n\nq\nstop\n")
        assert run.answer() == "stop"


def test_a_wiring_has_its_picture_and_its_leads_as_a_list(console, page):
    sheet = plan(small_job(), None).wirings[0]
    with staged_run(console.folder / "run") as writer:
        run = Questions(console, page, writer)
        run.ask("wiring", "Make it\nConnect:\n  2. <b>HI</b> to HI\n  4. LO to LO", **sheet.detail)
        expect(page.locator(".prompt li")).to_have_text(["<b>HI</b> to HI", "LO to LO"])
        assert page.locator(".prompt li").evaluate_all("all => all.map(x => x.value)") == [2, 4]
        page.wait_for_function("() => document.querySelector('.prompt img').naturalWidth > 600")
        expect(page.get_by_role("button", name="Done")).to_be_in_viewport(ratio=1)
        for other in (run.number - 1, run.number + 1):
            console.get("run/wiring", 404, run="run", prompt=other)


def test_the_set_of_wirings_is_offered_for_a_job_and_for_a_run(console):
    write(console.folder / "job.yaml", SMALL_JOB)
    finished_run(console.folder / "run")
    for path, query in (("wirings", {"job": "job.yaml"}), ("run/wirings", {"run": "run"})):
        pdf = console.http.get(f"/api/{path}", params=query, headers=console.authorised).content
        titles = [x.extract_text().partition("\n")[0] for x in PdfReader(BytesIO(pdf)).pages]
        assert titles == ["P1: voltage", "P1: current", "P1: phase"]
        console.get(path, 403, **dict.fromkeys(query, "../outside"))
    console.get("wirings", 403, job="job.yaml", bench="../outside")
    console.get("run/wiring", 403, run="../outside", prompt=1)


def test_only_its_own_word_calls_the_item_faulty(console, page):
    with staged_run(console.folder / "run") as writer:
        run = Questions(console, page, writer)
        run.ask("confirm", "Do it")
        page.keyboard.type("faulty\ny\n")
        assert run.answer() == "y"
        run.ask("confirm", "Is it faulty?", faulty=True)
        page.keyboard.type("\ny\nfaulty\n")
        assert run.answer() == "faulty"
