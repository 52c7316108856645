"""Sparkplug B payloads made by pysparkplug: see make_sparkplug_payloads.py."""

import json
from pathlib import Path

_HEX = json.loads(Path(__file__).with_name("sparkplug_payloads.json").read_text())
PAYLOADS = {name: bytes.fromhex(text) for name, text in _HEX.items()}
STAMP = 1_700_000_000
