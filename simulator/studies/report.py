"""Builds an HTML report in one file. Any value that is not `Html` is escaped, so users' text stays text."""

import base64
import html
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from retakt.shop.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 68rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption, figcaption { caption-side: bottom; text-align: left; color: #566172; font-size: 0.9em; padding-top: 0.4rem; }
caption { min-width: 20rem; }
th, td { padding: 0.25rem 0.7rem; text-align: right; border-bottom: 1px solid #e6e9ee; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
thead th { border-bottom: 2px solid #9aa4b2; }
figure { margin: 1rem 0; }
img, svg { max-width: 100%; height: auto; }
"""

# Labels are users' text: a pair of dollar signs in one must not be read as a formula.
_FIGURE_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "retakt",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Html(str):
    """Marks a string as markup that needs no escaping."""

    __slots__ = ()


def text(value: object) -> Html:
    """Return a value as escaped HTML. Numbers are formatted, and None becomes a dash."""
    if isinstance(value, Html):
        return value
    if isinstance(value, float):
        return Html(number(value))
    return Html("&ndash;" if value is None else html.escape(str(value)))


def number(value: float) -> str:
    """Format a number with thousands separators, and with fewer decimals the larger it is."""
    if value != value:
        return "n/a"
    if 0 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value + 0.0:,.2f}".rstrip("0").rstrip(".")


def element(tag: str, *children: object) -> Html:
    """Wrap the children in a tag. Each child is escaped unless it is `Html`."""
    return Html(f"<{tag}>{''.join(map(text, children))}</{tag}>")


def strong(value: object) -> Html:
    """Return the value in bold."""
    return element("strong", value)


def paragraph(*children: object) -> Html:
    """Wrap the children in a paragraph."""
    return element("p", *children)


def section(title: str, *parts: Html) -> Html:
    """Return a section with a heading and these parts."""
    return element("section", element("h2", title), *parts)


def table(header: Sequence[object], rows: Iterable[Sequence[object]], caption: str = "") -> Html:
    """Return a table, which scrolls sideways if it is too wide."""
    head = element("thead", element("tr", *(element("th", cell) for cell in header)))
    body = element("tbody", *(element("tr", *(element("td", cell) for cell in row)) for row in rows))
    parts = [element("caption", caption)] if caption else []
    return Html(f'<div class="table">{element("table", *parts, head, body)}</div>')


def require_figures() -> None:
    """Raise InputError unless matplotlib and SciPy are installed. Call it before long work that ends in a report."""
    try:
        import matplotlib  # noqa: F401
        import scipy  # noqa: F401
    except ImportError:
        raise InputError("a report needs matplotlib and SciPy: pip install matplotlib scipy") from None


@contextmanager
def drawing(width: float = 8, height: float = 3.5) -> Iterator["Figure"]:
    """Yield a new matplotlib figure, sized in inches. Draw on it inside the block, then pass it to `figure`."""
    require_figures()
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_FIGURE_STYLE):
        yield Figure(figsize=(width, height), layout="constrained")


def figure(drawn: "Figure", caption: str) -> Html:
    """Return a matplotlib figure as HTML, with its caption."""
    import matplotlib

    svg = io.StringIO()
    with matplotlib.rc_context(_FIGURE_STYLE):
        drawn.savefig(svg, format="svg", metadata={"Date": None})
    return svg_figure(svg.getvalue(), caption)


def svg_figure(svg: str, caption: str) -> Html:
    """Embed an SVG as a captioned image. In an image no script runs, and ids cannot clash with another figure's."""
    source = base64.b64encode(svg.encode()).decode()
    image = Html(f'<img alt="{html.escape(caption)}" src="data:image/svg+xml;base64,{source}">')
    return element("figure", image, element("figcaption", caption))


def page(title: str, *parts: Html) -> str:
    """Return the whole HTML document, which loads nothing from elsewhere."""
    head = element(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        element("title", title),
        element("style", Html(_STYLE)),
    )
    return f'<!doctype html>\n<html lang="en">{head}{element("body", element("h1", title), *parts)}</html>\n'
