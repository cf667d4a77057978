"""What a queue's messages give away."""

import email
import email.policy
import socketserver
import sys
import threading

import psutil
import pytest

from calbench.night import Queue
from calbench.night.messages import Messenger
from tests.served import eventually, process
from tests.support import SMALL_JOB, write


@pytest.fixture
def mail_server():
    """Just enough SMTP on loopback for Apprise."""
    mails = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    text = b"".join(iter(self.rfile.readline, b".\r\n"))
                    mails.append(email.message_from_bytes(text, policy=email.policy.default))
                self.wfile.write(b"250 ok\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        port = server.server_address[1]
        yield f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=bench@example.org&to=lab@example.org", mails
        server.shutdown()


@pytest.mark.parametrize("option", ["", "&format=html"])
def test_an_e_mail_shows_a_name_as_text_and_keeps_its_lines(mail_server, option):
    url, mails = mail_server
    messenger = Messenger([url + option])
    messenger.send("night", "<b>P1</b>\nP2")
    assert messenger.failures() == []
    body = mails[0].get_body(("html", "plain"))
    wanted = {"html": "&lt;b&gt;P1&lt;/b&gt;<br/>P2", "plain": "<b>P1</b>\r\nP2"}[body.get_content_subtype()]
    assert wanted in body.get_content()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace a process")
def test_an_address_does_not_stay_on_the_command_line(tmp_path, mail_server):
    (url, mails), queue = mail_server, Queue(tmp_path / "night")
    queue.add(write(tmp_path / "job.yaml", SMALL_JOB), None)
    arguments = ("--notify", url, "--out", queue.folder, f"--notify={url}", "--at", "2099-01-01T18:00")
    with process("queue", *arguments) as worker:
        eventually(lambda: queue.read().has_begun)
        assert "mailto" not in " ".join(psutil.Process(worker.pid).cmdline())
        worker.terminate()
        assert worker.wait(60) == 130
    assert len(mails) == 2
