"""Loads the Sparkplug B payloads that make_sparkplug_payloads.py made with pysparkplug."""

import json
from pathlib import Path

_HEX = json.loads(Path(__file__).with_name("sparkplug_payloads.json").read_text())
PAYLOADS = {name: bytes.fromhex(text) for name, text in _HEX.items()}
STAMP = 1_700_000_000
