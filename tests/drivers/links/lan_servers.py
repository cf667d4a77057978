"""Just enough of HiSLIP and VXI-11 on loopback to put one instrument before the real pyvisa-py."""

import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress

_HISLIP_HEADER = struct.Struct("!2sBBIQ")
_DATA_END, _MOST_BYTES = 7, 15
#: Initialize, AsyncInitialize, AsyncDeviceClear, DeviceClearComplete and the size, each with its answer.
_ACKNOWLEDGED = {0: 1, 17: 18, 19: 23, 8: 9, _MOST_BYTES: 16}
_CREATE_LINK, _WRITE, _READ, _CLEAR = 10, 11, 12, 15
_IO_TIMEOUT, _COUNT_REACHED, _END = 15, 1, 4


class Talker:
    """Answers each query from a table, and counts the reads that found nothing asked."""

    def __init__(self, replies):
        self.replies, self.pending, self.unasked_reads = replies, b"", 0


def _hislip(talker, stream):
    while header := stream.read(_HISLIP_HEADER.size):
        _, kind, _, parameter, length = _HISLIP_HEADER.unpack(header)
        payload = stream.read(length)
        if kind == _DATA_END:
            reply = talker.replies.get(payload.strip(), b"")
            yield (_HISLIP_HEADER.pack(b"HS", kind, 0, parameter, len(reply)) + reply) * bool(reply)
        else:
            echo = payload * (kind == _MOST_BYTES)
            yield _HISLIP_HEADER.pack(b"HS", _ACKNOWLEDGED[kind], 0, 0, len(echo)) + echo


def _vxi11(talker, stream):
    while mark := stream.read(4):
        call = stream.read(int.from_bytes(mark) & 0x7FFFFFFF)
        procedure, arguments, result = int.from_bytes(call[20:24]), call[40:], bytes(4)
        if procedure == _CREATE_LINK:
            result = struct.pack("!4I", 0, 1, 0, 1024)
        elif procedure == _WRITE:
            length = int.from_bytes(arguments[16:20])
            talker.pending = talker.replies.get(arguments[20 : 20 + length].strip(), b"")
            result = struct.pack("!2I", 0, length)
        elif procedure == _READ:
            _, count, timeout_ms = struct.unpack("!3I", arguments[:12])
            data, talker.pending = talker.pending[:count], talker.pending[count:]
            if not data:
                talker.unasked_reads += 1
                time.sleep(timeout_ms / 1000)
            reason = _COUNT_REACHED if talker.pending else _END
            result = (
                struct.pack("!3I", 0 if data else _IO_TIMEOUT, reason, len(data))
                + data
                + bytes(-len(data) % 4)
            )
        elif procedure == _CLEAR:
            talker.pending = b""
        reply = call[:4] + struct.pack("!5I", 1, 0, 0, 0, 0) + result
        yield struct.pack("!I", 0x80000000 | len(reply)) + reply


PROTOCOLS = {
    "hislip": (_hislip, "TCPIP0::127.0.0.1::hislip0,{}::INSTR"),
    "vxi11": (_vxi11, "TCPIP0::127.0.0.1,{}::inst0::INSTR"),
}


@contextmanager
def on_lan(protocol, talker):
    """Yields the VISA address."""
    converse, address = PROTOCOLS[protocol]

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(OSError):
                for reply in converse(talker, self.rfile):
                    self.wfile.write(reply)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield address.format(server.server_address[1])
        finally:
            server.shutdown()
