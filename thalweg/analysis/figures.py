"""Matplotlib set-up: one style, the same bytes every time, and labels drawn as they are."""

import io
import threading
import warnings
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from thalweg.analysis.text import code_point, one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_STYLE: dict[str, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "agg.path.chunksize": 10_000,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "thalweg",
}
_NO_TIMESTAMPS: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
# Matplotlib's settings and font caches are global.
_LOCK = threading.Lock()


def render(draw: "Callable[[Figure], None]", size: tuple[float, float], format: str, dpi: int = 300) -> bytes:
    """Call `draw` on a new figure of `size` inches, whatever the user's own Matplotlib settings are."""
    with _LOCK:
        import matplotlib.style
        from matplotlib.figure import Figure

        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Glyph .* missing"
            )  # in SVG, where the viewer supplies the font
            figure = Figure(figsize=size, layout="constrained")
            draw(figure)
            out = io.BytesIO()
            figure.savefig(out, format=format, dpi=dpi, metadata=_NO_TIMESTAMPS[format])
    return out.getvalue()


def set_label(artist: "Text", label: str, limit: int, format: str) -> None:
    """Show a user's text literally: `$` starts no formula, and a leading `_` hides nothing."""
    text = one_line(label)
    if format != "svg":
        text = "".join(c if ord(c) in _glyphs() else code_point(c) for c in text)
    artist.set_parse_math(False)
    artist.set_text(one_line(text, limit))


@cache
def _glyphs() -> frozenset[int]:
    from matplotlib.font_manager import findfont, get_font

    return frozenset(get_font(findfont("DejaVu Sans")).get_charmap())
