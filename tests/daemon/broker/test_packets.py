"""Messages are read in bulk from whatever part of the stream has arrived."""

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties, VariableByteIntegers

from retakt.daemon.broker.packets import Message, leading_messages

PING_ANSWER = b"\xd0\x00"
MESSAGES = [
    Message("shop/events/é", b"{}", 1, False, 65535),
    Message("shop/events", b"", 0, True, 0),
    Message("shop/events", b"x" * 300, 1, True, 7),
]


def packet(message, speaks_5):
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("from", "m" * 200)
    topic = message.topic.encode()
    body = len(topic).to_bytes(2) + topic + message.mid.to_bytes(2) * message.qos
    body += properties.pack() * speaks_5 + message.payload
    return bytes([0x30 | message.qos << 1 | message.retain]) + VariableByteIntegers.encode(len(body)) + body


@pytest.mark.parametrize("speaks_5", [False, True])
def test_only_whole_messages_are_taken_wherever_the_stream_is_cut(speaks_5):
    packets = [packet(message, speaks_5) for message in MESSAGES]
    stream, ends = b"".join(packets), [len(b"".join(packets[:count])) for count in range(4)]
    for cut in range(len(stream) + 1):
        whole = sum(end <= cut for end in ends) - 1
        assert leading_messages(stream[:cut], 0, speaks_5) == (MESSAGES[:whole], ends[whole])


def test_another_kind_of_packet_is_left_with_all_that_follows_it():
    one = packet(MESSAGES[0], speaks_5=False)
    stream = PING_ANSWER + one + PING_ANSWER + one
    assert leading_messages(stream, 2, speaks_5=False) == (MESSAGES[:1], 2 + len(one))
