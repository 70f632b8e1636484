"""What a page is made of. All text is plain here, and is escaped by the template."""

from __future__ import annotations

import base64
import io
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from wearout._checks import InputError
from wearout._compat import quiet_libraries
from wearout.plots.style import SIZE

_drawing = threading.Lock()
# Text stays text in the picture, and the same figure gives the same bytes.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "wearout", "text.usetex": False}


@dataclass(frozen=True)
class Table:
    """The first cell of each row names it."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    kind = "table"


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str
    kind = "picture"


@dataclass(frozen=True)
class Code:
    text: str
    kind = "code"


Block = str | Table | Picture | Code


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]


def picture(caption: str, plot: Callable[..., Any], *arguments: Any, **options: Any) -> Block:
    """One of `wearout.plots`; or why it cannot be drawn."""
    import matplotlib.style
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    # Matplotlib warns of glyphs that it lacks, but the browser has its own fonts.
    with _drawing, matplotlib.style.context(["default", _SETTINGS]), quiet_libraries():
        figure = Figure(figsize=SIZE)
        try:
            plot(*arguments, **options, ax=figure.add_axes((0.18, 0.14, 0.78, 0.77)))
        except InputError as error:
            return f"A figure is left out. {error}"
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    data = base64.b64encode(buffer.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{data}", caption)
