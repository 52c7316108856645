"""The catalogues of the pages on the floor."""

import json
import re

import pytest

from retakt.daemon.console.assets import assets
from tests.support import ROOT


def messages_in_use():
    scripts = "".join(text for name, text in assets().items() if name.endswith(".js"))
    pages = "".join(assets()[f"pages/{name}.html"] for name in ("machine", "person", "operator", "sign-in"))
    server = "".join(path.read_text() for path in (ROOT / "daemon/console").rglob("*.py"))
    return {
        *re.findall(r'\bt\(\s*"([^"]+)"', scripts),
        *re.findall(r'\btn\(\s*"[^"]+",\s*"([^"]+)"', scripts),
        *re.findall(r"data-t>([^<]+)<", pages),
        *re.findall(r'(?:aria-label|title)="([^"]+)"', pages),
        *re.findall(r'sign_in_form\("([^"]+)"', server),
    }


@pytest.mark.parametrize("language", ["de", "es", "fr", "pt"])
def test_a_catalogue_has_every_message_and_no_other_with_the_same_placeholders(language):
    catalogue = json.loads(assets()[f"messages/{language}.json"])
    assert catalogue.keys() == messages_in_use()
    for message, entry in catalogue.items():
        for text in (entry["one"], entry["other"]) if isinstance(entry, dict) else [entry]:
            assert set(re.findall(r"{\w+}", text)) == set(re.findall(r"{\w+}", message)), text
