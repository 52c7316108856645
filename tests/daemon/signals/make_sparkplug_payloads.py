"""Makes sparkplug_payloads.json with pysparkplug, an implementation that shares nothing with retakt's.

pysparkplug needs paho-mqtt 1, so it runs in an environment of its own:

    uv run --no-project --with pysparkplug==0.6.1 python tests/daemon/signals/make_sparkplug_payloads.py
"""

import json
from pathlib import Path

import pysparkplug as psp
from pysparkplug import DataType, _protobuf

STAMP = 1_700_000_000_000
STATE = "Status/StateCurrent"
EXECUTE, ABORTED, STOPPED = 6, 9, 2


def metric(name, datatype, value, alias=None, **more):
    return psp.Metric(timestamp=STAMP, name=name, datatype=datatype, value=value, alias=alias, **more)


def message(kind, seq, *metrics):
    return kind(timestamp=STAMP, seq=seq, metrics=metrics).encode()


def bd_seq(number):
    return metric("bdSeq", DataType.INT64, number)


def node_birth(life, seq=0):
    return message(psp.NBirth, seq, bd_seq(life), metric("Node Control/Rebirth", DataType.BOOLEAN, False))


def device_birth(seq, state, state_alias=1, count_alias=2):
    count = metric("Parts", DataType.UINT32, ABORTED, count_alias)
    return message(psp.DBirth, seq, metric(STATE, DataType.INT32, state, state_alias), count)


def by_alias(seq, alias, value, **more):
    return message(psp.DData, seq, metric(None, DataType.INT32, value, alias, **more))


def template(seq, state, birth):
    """Encode a template with pysparkplug's generated protobuf code, since it has no class for templates."""
    payload = _protobuf.Payload(timestamp=STAMP, seq=seq)
    instance = payload.metrics.add(alias=1, **({"name": "Status", "datatype": DataType.TEMPLATE} if birth else {}))
    instance.template_value.template_ref = "PackTags"
    instance.template_value.is_definition = False
    instance.template_value.metrics.add(name="StateCurrent", datatype=DataType.INT32, int_value=state)
    return payload.SerializeToString()


def with_quality(encoded, quality):
    """Add a quality property with the generated protobuf code, since pysparkplug has no class for properties."""
    payload = _protobuf.Payload.FromString(encoded)
    properties = payload.metrics[0].properties
    properties.keys.extend(["engUnit", "Quality"])
    properties.values.add(type=DataType.STRING, string_value="state")
    properties.values.add(type=DataType.INT32, int_value=quality)
    return payload.SerializeToString()


EVERY_TYPE = [
    metric("int8", DataType.INT8, -3, 1),
    metric("int16", DataType.INT16, -300),
    metric("int32", DataType.INT32, -70_000),
    metric("int64", DataType.INT64, -(2**40)),
    metric("uint8", DataType.UINT8, 253),
    metric("uint64", DataType.UINT64, 2**63),
    metric("float", DataType.FLOAT, 1.5),
    metric("double", DataType.DOUBLE, -0.25),
    metric("boolean", DataType.BOOLEAN, False),
    metric("string", DataType.STRING, "manutenção"),
    metric("bytes", DataType.BYTES, b"\xff"),
    metric("array", DataType.INT16_ARRAY, (1, 2)),
    metric("null", DataType.INT32, None),
]
GATEWAY = [metric("saw/Fault", DataType.BOOLEAN, False, 1), metric("mill/Fault", DataType.BOOLEAN, False, 2)]
REBIRTH = metric("Node Control/Rebirth", DataType.BOOLEAN, True)

PAYLOADS = {
    "node birth, life 0, seq 0": node_birth(0),
    "node birth, life 1, seq 0": node_birth(1),
    "node birth, life 0, seq 254": node_birth(0, 254),
    "node death, life 0": psp.NDeath(timestamp=STAMP, bd_seq_metric=bd_seq(0)).encode(),
    "node death, life 1": psp.NDeath(timestamp=None, bd_seq_metric=bd_seq(1)).encode(),
    "birth in execute, seq 1": device_birth(1, EXECUTE),
    "birth in execute, seq 2": device_birth(2, EXECUTE, 3, 4),
    "birth in execute, seq 255": device_birth(255, EXECUTE),
    "birth in aborted, seq 1": device_birth(1, ABORTED),
    "birth in stopped, seq 1": device_birth(1, STOPPED),
    "birth with aliases swapped, seq 1": device_birth(1, EXECUTE, 2, 1),
    "birth of a template, seq 1": template(1, EXECUTE, birth=True),
    "template aborted, seq 2": template(2, ABORTED, birth=False),
    "alias 1 aborted, seq 0": by_alias(0, 1, ABORTED),
    "alias 1 aborted, seq 2": by_alias(2, 1, ABORTED),
    "alias 1 aborted, seq 7": by_alias(7, 1, ABORTED),
    "alias 1 execute, seq 3": by_alias(3, 1, EXECUTE),
    "alias 1 execute, seq 2": by_alias(2, 1, EXECUTE),
    "alias 1 aborted, seq 3": by_alias(3, 1, ABORTED),
    "alias 1 execute but bad, seq 3": with_quality(by_alias(3, 1, EXECUTE), 0),
    "alias 1 execute but stale, seq 3": with_quality(by_alias(3, 1, EXECUTE), 500),
    "alias 1 execute and good, seq 4": with_quality(by_alias(4, 1, EXECUTE), 192),
    "birth in execute but bad, seq 1": with_quality(device_birth(1, EXECUTE), 0),
    "device death, seq 2": psp.DDeath(timestamp=STAMP, seq=2).encode(),
    "alias 2 aborted, seq 3": by_alias(3, 2, ABORTED),
    "alias 9 aborted, seq 2": by_alias(2, 9, ABORTED),
    "alias 1 aborted in the past, seq 2": by_alias(2, 1, ABORTED, is_historical=True),
    "alias 1 null, seq 3": by_alias(3, 1, None),
    "aborted by name, seq 2": message(psp.DData, 2, metric(STATE, DataType.INT32, ABORTED)),
    "device death, seq 3": psp.DDeath(timestamp=STAMP, seq=3).encode(),
    "gateway birth, seq 0": message(psp.NBirth, 0, bd_seq(0), *GATEWAY),
    "gateway alias 2 true, seq 1": message(psp.NData, 1, metric(None, DataType.BOOLEAN, True, 2)),
    "birth of every type, seq 0": message(psp.NBirth, 0, *EVERY_TYPE),
    "alias 1 minus one, seq 1": message(psp.NData, 1, metric(None, DataType.INT8, -1, 1)),
    "rebirth request": psp.NCmd(timestamp=STAMP, metrics=(REBIRTH,)).encode(include_dtypes=True),
}

if __name__ == "__main__":
    document = {name: payload.hex() for name, payload in PAYLOADS.items()}
    Path(__file__).with_name("sparkplug_payloads.json").write_text(json.dumps(document, indent=2) + "\n")
