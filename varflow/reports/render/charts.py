"""What the charts share. A chart is the ``data`` and ``layout`` that plotly.js takes."""

import html
from typing import Any

Chart = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart. Lines also differ by dash.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def label(text: str) -> str:
    """plotly.js reads tags in any label, so a user's text has to be escaped."""
    return html.escape(text, quote=False)


def line(place: int, width: float = 1.6) -> dict[str, Any]:
    return {
        "color": COLOURS[place % len(COLOURS)],
        "dash": DASHES[place % len(DASHES)],
        "width": width,
    }


def axis(title: str, **options: object) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def amount_axis(title: str, **options: object) -> dict[str, Any]:
    return axis(title, exponentformat="B", hoverformat=",.2f", **options)
