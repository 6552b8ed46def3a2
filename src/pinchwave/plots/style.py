"""Sizes, line styles and saving."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle

from pinchwave._files import StrPath, atomic, check_writable
from pinchwave._version import FORMAT, __version__
from pinchwave.scenario import Obstacle, ScenarioError

COLUMN = (3.5, 2.7)  # inches: one IEEE column
PAGE_WIDTH = 7.16  # inches: two such columns
Z_95 = 1.96  # standard errors to each side of a 95% confidence interval
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_LEGEND_ROW = 8.7  # points, by which a title moves up for each row of the legend below it
_TIGHT = {"columnspacing": 0.7, "handletextpad": 0.4, "borderaxespad": 0, "borderpad": 0.2}
_ABOVE = _TIGHT | {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}  # a legend over its axes
_MARKERS = "os^vDPX*"


def look(index: int, **changes: Any) -> dict[str, Any]:
    """A line style that differs from its neighbours in dashes and marker too, and so survives greyscale."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 3.5,
        "markerfacecolor": "white",
        "linewidth": 1.1,
    } | changes


def new_figure(width: float, height: float) -> Figure:
    """A figure of so many inches that is only to be saved, so that pyplot need not know of it."""
    return Figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None, size: tuple[float, float] = COLUMN) -> Axes:
    """`ax`, or new axes."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    return ax


def draw_obstacle(ax: Axes, box: Obstacle, up: int, hatch: str, **style: Any) -> None:
    """Draw a box, with x across and the coordinate `up` upwards."""
    width, height = box.max[0] - box.min[0], box.max[up] - box.min[up]
    ax.add_patch(Rectangle((box.min[0], box.min[up]), width, height, hatch=hatch, label="obstacle", **style))


def label(ax: Axes, x: str, y: str, title: str = "", *, legend: bool = True, above: bool = False) -> Axes:
    """Name the axes and add the legend. A `$` or a leading `_` in a user's text stays what it is."""
    if title:
        ax.set_title(title, fontsize=9, parse_math=False)
    ax.set_xlabel(x, fontsize=8, parse_math=False)
    ax.set_ylabel(y, fontsize=8, parse_math=False)
    ax.tick_params(which="both", labelsize=7)
    named = [item for item in ax.get_children() if item.get_gid() == "legend"]
    handles, names = ax.get_legend_handles_labels()
    handles, names = [*handles, *named], [*names, *(str(item.get_label()) for item in named)]
    entries = dict(zip(names, handles, strict=True))
    if legend and entries:
        layout: dict[str, Any] = {"fontsize": 6.5, "handlelength": 2.8, "labelspacing": 0.3}
        if above:  # where it hides no curve
            columns = _columns(list(entries)) * (2 if ax.bbox.width > 1.3 * COLUMN[0] * ax.figure.dpi else 1)
            layout |= _ABOVE | {"ncols": columns}
            pad = _LEGEND_ROW * -(-len(entries) // columns) + 7
            ax.set_title(ax.get_title(), fontsize=ax.title.get_fontsize(), pad=pad, parse_math=False)
        box = ax.legend(entries.values(), ["-"] * len(entries), **layout)
        for text, name in zip(box.get_texts(), entries, strict=True):
            text.set(text=name, parse_math=False)
    return ax


def _columns(names: list[str]) -> int:
    """How many columns of a legend fit across one column of a page."""
    longest = max(map(len, names))
    return 4 if longest < 10 else 3 if longest < 16 else 2 if longest < 30 else 1


def check_picture_path(path: Path) -> None:
    """Refuse a path that `save` would refuse."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ScenarioError(f"{path}: is not a kind of picture that can be written; end it in .png, .svg or .pdf")
    check_writable(path)


def save(figure: Figure | SubFigure | Axes, path: StrPath) -> None:
    """Write a figure to a file. Fonts are TrueType, since publishers reject Type 3.

    Args:
        figure: A Matplotlib figure, or axes, whose whole figure is then written.
        path: A file that ends in .png (200 dots an inch), .svg or .pdf. It is replaced if it exists.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pw.plots.save(pw.plots.layout(room), f"{folder}/room.pdf")
        ...     Path(folder, "room.pdf").read_bytes()[:4]
        b'%PDF'
    """
    path = Path(path)
    check_picture_path(path)
    while not isinstance(figure, Figure):
        figure = figure.figure
    kind = path.suffix.lower()[1:]
    stamp = {"Software" if kind == "png" else "Creator": f"pinchwave {__version__}, format {FORMAT}"}
    with atomic(path) as scratch, mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=kind, dpi=200, metadata=stamp)
