"""Reads PUBLISH packets. paho takes ten times as long over each, which is too long for a flood of events."""

from msgspec import Struct

_PUBLISH = 3
_MOST_LENGTH_DIGITS = 4


class Message(Struct, frozen=True, gc=False):
    """One message from the broker."""

    topic: str
    payload: bytes
    qos: int
    retain: bool
    mid: int


def message_in(header: int, body: bytes, speaks_5: bool) -> Message:
    """From a PUBLISH packet's first byte and body. Its MQTT 5 properties are passed over."""
    qos, place = header >> 1 & 3, 2 + int.from_bytes(body[:2])
    topic = body[2:place].decode(errors="replace")
    message_id = int.from_bytes(body[place : place + 2]) if qos else 0
    place += 2 if qos else 0
    if speaks_5:
        place = (_span(body, place) or (0, len(body)))[1]
    return Message(topic, body[place:], qos, bool(header & 1), message_id)


def leading_messages(data: bytes, place: int, speaks_5: bool) -> tuple[list[Message], int]:
    """The whole PUBLISH packets from that place on, up to any other, and the place after them."""
    messages = []
    while place < len(data) and data[place] >> 4 == _PUBLISH and (body := _span(data, place + 1)):
        messages.append(message_in(data[place], data[body[0] : body[1]], speaks_5))
        place = body[1]
    return messages, place


def _span(data: bytes, place: int) -> tuple[int, int] | None:
    """Where the bytes lie whose length is written at that place. None if they are not all there."""
    length = 0
    for number, digit in enumerate(data[place : place + _MOST_LENGTH_DIGITS]):
        length |= (digit & 127) << 7 * number
        if digit < 128:
            begin = place + number + 1
            return (begin, begin + length) if begin + length <= len(data) else None
    return None
