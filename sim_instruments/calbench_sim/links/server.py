"""Simulated instruments on loopback sockets or serial lines, to be met through a real VISA backend."""

import json
import select
import socket
import socketserver
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from calbench_sim.bench import SimBench
from calbench_sim.clock import FastClock
from calbench_sim.instrument import SimInstrument
from calbench_sim.links.prologix import PrologixAdapter, split_lines
from calbench_sim.links.pseudo_terminal import PseudoTerminal

HOST = "127.0.0.1"
_LONGEST_LINE = 65536

#: Takes a line, and gives the replies to it, each with the time at which it is ready.
Talk = Callable[[bytes], list[tuple[float, bytes]]]


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True


class BenchServer:
    """Serves a simulated bench on this computer.

    With `adapter`, the GPIB instruments sit behind one simulated Prologix adapter. With `serial`, each
    instrument, and that adapter, has a pseudo-terminal in place of a socket.
    """

    def __init__(
        self, bench: SimBench, clock: FastClock, *, adapter: bool = False, serial: bool = False
    ) -> None:
        self.bench = bench
        self._clock = clock
        self._lock = threading.Lock()
        self._listeners: list[_Listener] = []
        self._closing = threading.Event()
        offer = self._on_serial_line if serial else self._on_socket
        on_bus = {
            x: instrument for x, instrument in bench.instruments.items() if adapter and x.startswith("GPIB")
        }
        #: For each of the bench's own addresses, the keys by which a bench file reaches it.
        self._reached_by: dict[str, dict[str, Any]] = {}
        if on_bus:
            by_primary = {int(x.split("::")[1]): instrument for x, instrument in on_bus.items()}
            reached_at = offer(PrologixAdapter(by_primary, bench.bus, clock).talk)
            self._reached_by = {x: {"address": x, "adapter": reached_at} for x in on_bus}
        for address, instrument in bench.instruments.items():
            instrument.mark = " SIMULATED"
            if address not in on_bus:
                instrument.move_off_gpib()
                self._reached_by[address] = {"address": offer(self._direct(instrument))}
                if serial:  # a pseudo-terminal refuses any other character, such as a 34401A's 7E2
                    self._reached_by[address] |= {"data_bits": 8, "parity": "none"}
        self._side_port = self._listen(self._side_talk)

    def bench_file(self) -> dict[str, Any]:
        contents = self.bench.bench_file()
        for entry in contents["instruments"].values():
            entry |= self._reached_by.get(entry.get("address"), {})
        return contents | {"served": {"speed": self._clock.speed, "port": self._side_port}}

    def close(self) -> None:
        self._closing.set()
        for listener in self._listeners:
            listener.shutdown()
            listener.server_close()

    def _direct(self, instrument: SimInstrument) -> Talk:
        def talk(line: bytes) -> list[tuple[float, bytes]]:
            self.bench.bus.deliver(instrument, line.decode("ascii", "replace"))
            replies = list(instrument.outbox)
            instrument.outbox.clear()
            return replies

        return talk

    def _side_talk(self, line: bytes) -> list[tuple[float, bytes]]:
        """What no instrument can do: be the operator's hands, tell the truth, and say what was harmed."""
        rig = self.bench.rig
        try:
            request = json.loads(line)
            if request["kind"] == "harm":
                answer: Any = {"abuses": rig.abuses, "live": list(rig.drives)}
            elif request["kind"] == "truth":
                answer = rig.truth()
            else:
                answer = rig.operate(request["kind"], request["detail"])
        except (ValueError, KeyError, TypeError):
            raise ConnectionResetError from None
        return [(0.0, json.dumps(answer).encode() + b"\n")]

    def _on_socket(self, talk: Talk) -> str:
        return f"TCPIP0::{HOST}::{self._listen(talk)}::SOCKET"

    def _on_serial_line(self, talk: Talk) -> str:
        line = PseudoTerminal()

        def serve() -> None:
            with closing(line):
                while not self._closing.is_set():
                    # A serial line has no connection to lose: the instrument merely falls silent.
                    with suppress(ConnectionResetError, BlockingIOError):
                        self._converse(line, talk)

        threading.Thread(target=serve, daemon=True).start()
        return line.address

    def _listen(self, talk: Talk) -> int:
        converse = self._converse

        class Handler(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                with suppress(OSError):
                    self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    converse(self.request, talk)

        listener = _Listener((HOST, 0), Handler)
        self._listeners.append(listener)
        threading.Thread(target=listener.serve_forever, args=(0.05,), daemon=True).start()
        return int(listener.server_address[1])

    def _converse(self, connection: socket.socket | PseudoTerminal, talk: Talk) -> None:
        unread, replies = b"", deque[tuple[float, bytes]]()
        while not self._closing.is_set() and len(unread) < _LONGEST_LINE:
            while replies and replies[0][0] <= self._clock.monotonic_s():
                connection.sendall(replies.popleft()[1])
            wait_s = (replies[0][0] - self._clock.monotonic_s()) / self._clock.speed if replies else 0.5
            if select.select([connection], [], [], min(max(wait_s, 0.0), 0.5))[0]:
                if not (data := connection.recv(4096)):
                    return
                lines, unread = split_lines(unread + data)
                for line in lines:
                    with self._lock:
                        replies += talk(line)
