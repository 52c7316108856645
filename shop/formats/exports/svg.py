"""Writes the few SVG elements that a chart is made of. A user's text stays text in them."""

import html
import re

INK = "#1d2733"

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def rect(left: float, top: float, width: float, height: float, fill: str, more: str = "") -> str:
    """Write a rectangle. `more` holds further attributes."""
    return f'<rect x="{left:.1f}" y="{top:g}" width="{width:.1f}" height="{height:g}" fill="{fill}" {more}/>'


def text(left: float, baseline: float, words: str, fill: str = INK, more: str = "") -> str:
    """Write one line of text."""
    return f'<text x="{left:.1f}" y="{baseline:g}" fill="{fill}" {more}>{escape(words)}</text>'


def escape(words: str) -> str:
    """Make text safe to stand between tags."""
    return html.escape(_NOT_IN_XML.sub("\ufffd", words))
