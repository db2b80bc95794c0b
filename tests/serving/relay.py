"""A link on loopback that can be slowed, silenced and cut, and that counts what it carries."""

import math
import queue
import socket
import threading
import time
from contextlib import suppress

BURST_BYTES = 4096


class Relay:
    def __init__(self, target, round_trip=0.0, bits_per_second=math.inf):
        host, _, port = target.rpartition(":")
        self._target, self._delay = (host, int(port)), round_trip / 2
        self.bits_per_second = bits_per_second  # each way, behind a buffer without a bound
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.carried = {"up": 0, "down": 0}
        self.flowing = {"up": threading.Event(), "down": threading.Event()}
        self._pairs = []
        self.restore()
        threading.Thread(target=self._accept, daemon=True).start()

    def silence(self, *directions):
        """Nothing gets through, and neither end is told."""
        for direction in directions or self.flowing:
            self.flowing[direction].clear()

    def cut(self, tell_server=True):
        """Reset the connections, and refuse new ones until `restore`."""
        self._refusing = True
        for pair in self._pairs:
            pair["one-sided"] = not tell_server
            _end(pair["client"])
            if tell_server:
                _end(pair["server"])

    def restore(self):
        self._refusing = False
        for event in self.flowing.values():
            event.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut()
        for each in (self._listener, *(pair[side] for pair in self._pairs for side in ("client", "server"))):
            _end(each)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self._refusing:
                    client.close()
                    continue
                pair = {
                    "client": client,
                    "server": socket.create_connection(self._target),
                    "one-sided": False,
                }
                self._pairs.append(pair)
                for direction, source, sink in (
                    ("up", client, pair["server"]),
                    ("down", pair["server"], client),
                ):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    line = queue.SimpleQueue()
                    threading.Thread(target=self._take, args=(source, line), daemon=True).start()
                    threading.Thread(
                        target=self._give, args=(sink, line, direction, pair), daemon=True
                    ).start()

    def _take(self, source, line):
        with suppress(OSError):
            while data := source.recv(2**18):
                line.put((time.monotonic() + self._delay, data))
        line.put(None)

    def _give(self, sink, line, direction, pair):
        with suppress(OSError):
            for due, data in iter(line.get, None):
                time.sleep(max(due - time.monotonic(), 0))
                size = len(data) if self.bits_per_second == math.inf else BURST_BYTES
                for burst in (data[start : start + size] for start in range(0, len(data), size)):
                    time.sleep(8 * len(burst) / self.bits_per_second)
                    self.flowing[direction].wait()
                    sink.sendall(burst)
                    self.carried[direction] += len(burst)
        if not pair["one-sided"]:
            _end(sink)


def _end(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
