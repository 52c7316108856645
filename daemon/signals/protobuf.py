"""Reads and writes Sparkplug B payloads, from a description of only the fields that retakt needs."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from msgspec import Struct

from ..settings.signal_rules.values import Unreadable, Value

_Field = descriptor_pb2.FieldDescriptorProto

# Numbers and types are those of the Sparkplug 3.0 specification. Text is read as bytes, so that one metric
# in another encoding does not spoil its whole message.
_MESSAGES: dict[str, dict[str, tuple[int, Any]]] = {
    "Payload": {"timestamp": (1, _Field.TYPE_UINT64), "metrics": (2, "Metric"), "seq": (3, _Field.TYPE_UINT64)},
    "Template": {"metrics": (2, "Metric"), "is_definition": (5, _Field.TYPE_BOOL)},
    "Properties": {"keys": (1, _Field.TYPE_BYTES), "values": (2, "Property")},
    "Property": {"int_value": (3, _Field.TYPE_UINT32), "long_value": (4, _Field.TYPE_UINT64)},
    "Metric": {
        "name": (1, _Field.TYPE_BYTES),
        "alias": (2, _Field.TYPE_UINT64),
        "timestamp": (3, _Field.TYPE_UINT64),
        "datatype": (4, _Field.TYPE_UINT32),
        "is_historical": (5, _Field.TYPE_BOOL),
        "is_null": (7, _Field.TYPE_BOOL),
        "properties": (9, "Properties"),
        "int_value": (10, _Field.TYPE_UINT32),
        "long_value": (11, _Field.TYPE_UINT64),
        "float_value": (12, _Field.TYPE_FLOAT),
        "double_value": (13, _Field.TYPE_DOUBLE),
        "boolean_value": (14, _Field.TYPE_BOOL),
        "string_value": (15, _Field.TYPE_BYTES),
        "template_value": (18, "Template"),
    },
}
_VALUE_FIELDS = ("int_value", "long_value", "float_value", "double_value", "boolean_value", "string_value")
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype: Int8 to Int64
_BOOLEAN = 11
_GOOD = range(192, 256)  # Sparkplug has 192 good, 0 bad and 500 stale; OPC has kinds of good above 192


class Metric(Struct, frozen=True):
    """Holds one Sparkplug metric, which is a value with a name or an alias."""

    name: str | None
    alias: int | None
    datatype: int  # 0: as at its birth
    value: Value | None  # None: null, historical or not a plain value. Integers are unsigned: see `signed`
    stamp: float | None
    members: tuple["Metric", ...]  # of a template's instance
    trusted: bool = True  # by its `Quality`


class Payload(Struct, frozen=True):
    """Holds one decoded Sparkplug message."""

    stamp: float | None
    seq: int | None
    metrics: tuple[Metric, ...]


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for name, (number, kind) in fields.items():
            label = _Field.LABEL_REPEATED if name in ("metrics", "keys", "values") else _Field.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            if isinstance(kind, str):
                field.type, field.type_name = _Field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = kind
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_WirePayload = _payload_class()


def decode(data: bytes) -> Payload:
    """Decode a Sparkplug B payload. Raises Unreadable if the bytes are not one."""
    try:
        wire = _WirePayload.FromString(data)
    except DecodeError as error:
        raise Unreadable("the payload is not Sparkplug B") from error
    return Payload(_stamp(wire), wire.seq if wire.HasField("seq") else None, tuple(map(_metric, wire.metrics)))


def rebirth_request(now: float) -> bytes:
    """Return the payload of the command that makes an edge node send its birth messages again."""
    wire = _WirePayload(timestamp=int(now * 1000))
    wire.metrics.add(name=b"Node Control/Rebirth", timestamp=wire.timestamp, datatype=_BOOLEAN, boolean_value=True)
    return bytes(wire.SerializeToString())


def signed(value: Value, datatype: int) -> Value:
    """Return a signed integer's real value. Senders write two's complement, some extended to 32 bits and some not."""
    bits = _SIGNED_BITS.get(datatype)
    if bits is None or not isinstance(value, int):
        return value
    half = 1 << (bits - 1)
    return (value + half) % (2 * half) - half


def _metric(wire: Any, trusted: bool = True) -> Metric:
    trusted = trusted and (wire.is_historical or _is_good(wire.properties))
    absent = wire.is_null or wire.is_historical
    value = None if absent else next((getattr(wire, name) for name in _VALUE_FIELDS if wire.HasField(name)), None)
    template = wire.template_value
    return Metric(
        name=wire.name.decode(errors="replace") or None,
        alias=wire.alias if wire.HasField("alias") else None,
        datatype=wire.datatype,
        value=value.decode(errors="replace") if isinstance(value, bytes) else value,
        stamp=_stamp(wire),
        members=() if absent or template.is_definition else tuple(_metric(each, trusted) for each in template.metrics),
        trusted=trusted,
    )


def _is_good(properties: Any) -> bool:
    for key, value in zip(properties.keys, properties.values, strict=False):
        if key == b"Quality" and (value.HasField("int_value") or value.HasField("long_value")):
            return (value.int_value or value.long_value) in _GOOD
    return True


def _stamp(wire: Any) -> float | None:
    return wire.timestamp / 1000 or None
