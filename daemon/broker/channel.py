"""The socket under paho, made fit for thousands of messages a second and for large ones over WebSocket."""

import contextlib
import os
import socket
import ssl
from typing import Any

from .packets import Message, leading_messages

_READ_BYTES = 1 << 16
_FRAME_BYTES = 1 << 17
_MASKED = 0x80


class Channel:
    """Reads ahead. paho reads a packet in three calls, and each would wait its turn for the GIL."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner
        self._tcp: socket.socket = getattr(inner, "_socket", inner)
        self._tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._buffer, self._place = b"", 0
        self.fileno, self.setblocking, self.close = inner.fileno, inner.setblocking, inner.close

    def recv(self, size: int) -> bytes:
        """Up to `size` bytes, as from a socket."""
        if self._place == len(self._buffer):
            self._buffer, self._place = self._inner.recv(max(size, _READ_BYTES)), 0
            self._confirm_packets()
        data = self._buffer[self._place : self._place + size]
        self._place += len(data)
        return data

    def take_messages(self, speaks_5: bool) -> list[Message]:
        """The whole messages that come next in what has been read ahead. Only between two packets."""
        messages, self._place = leading_messages(self._buffer, self._place, speaks_5)
        return messages

    def send(self, data: bytes) -> int:
        """How many of the bytes were taken."""
        return self._inner.send(data)

    def pending(self) -> int:
        """Bytes that can be read although the system reports none."""
        decrypted = self._tcp.pending() if isinstance(self._tcp, ssl.SSLSocket) else 0
        return len(self._buffer) - self._place + decrypted

    def _confirm_packets(self) -> None:
        """A broker without TCP_NODELAY holds its next packet back until TCP confirms this one, 40 ms by default."""
        if hasattr(socket, "TCP_QUICKACK"):
            with contextlib.suppress(OSError):
                self._tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


class WebSocketChannel(Channel):
    """The same around paho's WebSocket."""

    def __init__(self, inner: Any) -> None:
        super().__init__(inner)
        self._plain_frame, inner._create_frame = inner._create_frame, self._masked_frame

    def send(self, data: bytes) -> int:
        """paho's WebSocket answers 0 for a frame that is partly written, and paho then forgets the packet."""
        if taken := super().send(data[:_FRAME_BYTES]):
            return taken
        raise BlockingIOError

    def _masked_frame(self, opcode: int, data: bytearray, _: int = 1) -> bytearray:
        """paho masks one byte at a time, which takes 80 ms for a megabyte."""
        frame, key, size = self._plain_frame(opcode, data, 0), os.urandom(4), len(data)
        masked = int.from_bytes(data) ^ int.from_bytes((key * (size // 4 + 1))[:size])
        frame[1] |= _MASKED
        frame[len(frame) - size :] = key + masked.to_bytes(size)
        return frame
