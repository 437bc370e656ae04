"""What every picture shares: no screen, one style, and a user's text drawn as text."""

from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from backup_cbf_ros.core.result import Mode

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, SKY, GREEN, ORANGE = "#0072b2", "#56b4e9", "#009e73", "#e69f00"
RED, PURPLE, GREY = "#d55e00", "#cc79a7", "#777777"
MODE_COLOURS = {Mode.PASS: GREEN, Mode.FILTER: ORANGE, Mode.BACKUP: PURPLE, Mode.RECOVER: RED}
CAUSE_COLOURS = (ORANGE, GREEN, PURPLE, "#882255", "#999933", "#332288")  # of active constraints

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_LONGEST_LABEL = 80


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.0, 4.5), **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure of `size` inches, and its axes row by row. `options` go to `Figure.subplots`."""
    figure = empty_figure(size)
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    return figure, [styled(axis) for axis in axes.flat]


def empty_figure(size: tuple[float, float]) -> Figure:
    """A figure of `size` inches, with no axes yet."""
    figure = Figure(figsize=size, constrained_layout=True)
    FigureCanvasAgg(figure)  # pyplot would look for a screen and keep the figure alive
    return figure


def styled(axis: Any) -> Any:
    """The same `axis`, with a faint grid and an open frame."""
    axis.grid(alpha=0.25, linewidth=0.6)
    axis.set_axisbelow(True)
    for side in ("top", "right"):
        axis.spines[side].set_visible(False)
    return axis


def literal(text: object) -> str:
    """A user's name or path as a label. Matplotlib parses `$...$` and hides `_names`."""
    label = "".join(c if c.isprintable() else "?" for c in str(text))
    if len(label) > _LONGEST_LABEL:
        label = label[: _LONGEST_LABEL - 3] + "..."
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    """Write the picture in the format of the path's suffix."""
    figure.savefig(path, dpi=130)
