"""Relays MQTT packets to Mosquitto, to imitate networks and brokers that Mosquitto cannot be set up to be."""

import contextlib
import socket
import threading
import time
from collections import deque

CONNECT, PUBLISH, PUBACK, SUBSCRIBE, UNSUBSCRIBE = 1, 3, 4, 8, 10
_QUOTA_EXCEEDED = 0x97


class Cable:
    """Carries MQTT packets to a port. `up` and `down` may change one on its way, or end the connection with None."""

    def __init__(self, port, up=lambda packet: packet, down=lambda packet: packet):
        self._port, self._sockets, self._cut = port, [socket.create_server(("127.0.0.1", 0))], set()
        self._edits = up, down
        self.url = f"mqtt://127.0.0.1:{self._sockets[0].getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._hang_up(self._sockets)
        for each in self._sockets:
            each.close()

    def cut(self):
        """Drop all that the present connections carry, without closing them."""
        self._cut.update(self._sockets)

    def unplug(self):
        """Close the present connections."""
        self._hang_up(self._sockets[1:])

    def _hang_up(self, sockets):
        for each in sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                ends = self._sockets[0].accept()[0], socket.create_connection(("127.0.0.1", self._port))
                self._sockets += ends
                for (source, sink), edit in zip((ends, ends[::-1]), self._edits, strict=True):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=(source, sink, edit), daemon=True).start()

    def _carry(self, source, sink, edit):
        with contextlib.suppress(OSError, IndexError), source.makefile("rb") as stream:
            while (packet := edit(_packet(stream))) is not None:
                if source not in self._cut:
                    sink.sendall(packet)
        if source not in self._cut:
            self._hang_up([source, sink])


class Throttle(Cable):
    """Plays a cloud broker's limits. What exceeds them it drops unanswered, refuses for a quota, or hangs up at."""

    def __init__(self, port, reaction, per_second, retained_interval=0, subscriptions_per_second=1000):
        self.excesses, self.passed = 0, []
        self._reaction, self._retained_interval = reaction, retained_interval
        publications, requests = deque(maxlen=per_second), deque(maxlen=subscriptions_per_second)
        self._recent = {PUBLISH: publications, SUBSCRIBE: requests, UNSUBSCRIBE: requests}
        self._retained_at, self._refused = {}, set()
        super().__init__(port, self._up, self._down)

    def _up(self, packet):
        if (recent := self._recent.get(kind(packet))) is None:
            return packet
        now, topic, number = time.monotonic(), *_topic_and_number(packet)
        retained = kind(packet) == PUBLISH and packet[0] & 1
        too_soon = retained and now - self._retained_at.get(topic, -60) < self._retained_interval
        if not too_soon and (len(recent) < recent.maxlen or now - recent[0] >= 1):
            recent.append(now)
            self._retained_at[topic] = now
            self.passed.append(topic)
            return packet
        self.excesses += 1
        if self._reaction != "refuses":
            return b"" if self._reaction == "drops" else None
        self._refused.add(number)  # Mosquitto answers a stand-in, which keeps the answers in their order
        return bytes([PUBLISH << 4 | 2, 6, 0, 1]) + b"-" + number + b"\0"

    def _down(self, packet):
        if kind(packet) == PUBACK and (number := packet[2:4]) in self._refused:
            self._refused.remove(number)
            return bytes([PUBACK << 4, 3]) + number + bytes([_QUOTA_EXCEEDED])
        return packet


def _topic_and_number(packet):
    if kind(packet) != PUBLISH:
        return "", b""
    body = packet[next(place for place in range(1, 5) if packet[place] < 128) + 1 :]
    end = 2 + int.from_bytes(body[:2])
    return body[2:end].decode(), body[end : end + 2]


def kind(packet):
    return packet[0] >> 4


def _packet(stream):
    head = stream.read(2)
    while head[-1] & 128 or len(head) < 2:
        head += bytes([stream.read(1)[0]])
    return head + stream.read(sum((byte & 127) << 7 * place for place, byte in enumerate(head[1:])))
