"""Makes the files that `retakt init --server` writes, from the examples in config/ and systemd/."""

from importlib.resources import files
from pathlib import Path

import tomli_w

from retakt.shop.topics import encode_level

PURPOSES = {
    "retakt.toml": "the daemon's settings",
    "retakt@.service": "the systemd unit",
    "mosquitto.conf": "Mosquitto's settings",
    "mosquitto.acl": "who may use which of the shop's topics",
    "prometheus/prometheus.yml": "the scrape job",
    "prometheus/alerts.yml": "the alert rules",
    "grafana/retakt.json": "the dashboard",
}
_EXAMPLE_NAME = "granite"
_EXAMPLE_SHOP_LINE = 'shop = "shops/granite.yaml"\n'


def server_file(name: str, shop: Path, shop_name: str) -> str:
    """Return the text of one of the files in `PURPOSES`, with the user's shop in place of the example's."""
    folder = "systemd" if name.endswith(".service") else "config"
    example = files("retakt").joinpath(f"{folder}/{name}").read_text(encoding="utf-8")
    if name not in ("retakt.toml", "mosquitto.acl"):
        return example
    parts = (part.replace(_EXAMPLE_NAME, encode_level(shop_name)) for part in example.split(_EXAMPLE_SHOP_LINE))
    return tomli_w.dumps({"shop": str(shop.absolute())}).join(parts)
