"""The look that every plot shares, and saving figures. No pyplot, so no global figures."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from replay.output import whole_file

INK = "#1c2733"
MUTED = "#5d6b7a"
GRID = "#e3e8ee"
# After Okabe and Ito, so that colour-blind readers can tell them apart.
BLUE = "#0b6aa8"
ORANGE = "#e08a00"
GREEN = "#009e73"
RED = "#c8401a"
PURPLE = "#a5599b"
SKY = "#56b4e9"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

_STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": False,
    "font.size": 10,
    "text.color": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "svg.hashsalt": "airprox",  # The same figure gives the same file.
}


_FORMAT_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "webp": {"pil_kwargs": {"quality": 90}},
}


@contextmanager
def styled_figure(
    width_in: float = 7.0, height_in: float = 4.0, *, auto_layout: bool = True
) -> Iterator[Figure]:
    """An empty figure. Draw and save it inside the block, where the style holds.

    Without `auto_layout` the caller places the axes, and the figure is drawn twice as fast.
    """
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width_in, height_in), layout="constrained" if auto_layout else None)


def figure_bytes(figure: Figure, image_format: str = "png", dots_per_inch: int = 160) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format=image_format, dpi=dots_per_inch, **_FORMAT_OPTIONS.get(image_format, {})
    )
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Writes the whole file or nothing, in the format that the suffix names."""
    image = figure_bytes(figure, path.suffix.removeprefix(".").lower() or "png")
    with whole_file(path) as partial:
        partial.write_bytes(image)
