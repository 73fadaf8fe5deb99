"""Draws a finding's plots as SVG."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sidelong import montage
from sidelong.analysis.finding import Finding, Plot, heading, is_share

_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#1b2430", "#8a6d3b", "#7f8c9b", "#5e3c99", "#a6b727", "#b2182b"),
)
_GREY = "#6b7686"
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(_COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "sidelong",
    "text.parse_math": False,
}
_MAPS_PER_ROW = 5


def _numbers(column: Any) -> Any:
    return np.array(column, float)


def _share_axis(axis: Any) -> None:
    axis.set_major_formatter(PercentFormatter(1, decimals=0))


def _lines(axes: Axes, finding: Finding, plot: Plot) -> None:
    x = next(iter(finding.table.values()))
    for column in plot.columns:
        dots = "" if plot.kind == "waves" else "o"
        label = heading(column).removesuffix(f" ({plot.label})")
        axes.plot(x, _numbers(finding.table[column]), marker=dots, ms=4, lw=1.5, label=label)
    if isinstance(x[0], int):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if plot.kind == "curve":
        axes.set_ylim(bottom=0)
    if plot.kind == "reliability":
        axes.plot([0, 1], [0, 1], ":", color=_GREY)
        axes.set_xlim(0, 1.02)
        _share_axis(axes.xaxis)
    if len(plot.columns) > 1:
        axes.figure.legend(loc="outside upper center", ncols=min(len(plot.columns), 4), fontsize=8)


def _bars(axes: Axes, finding: Finding, plot: Plot) -> None:
    names = list(map(str, next(iter(finding.table.values()))))
    axes.bar(names, _numbers(finding.table[plot.columns[0]]), width=0.6)
    if len(names) > 5:
        axes.set_xticks(range(len(names)), names, rotation=35, ha="right", rotation_mode="anchor")
        axes.set_xlabel("")


def _histogram(axes: Axes, finding: Finding, plot: Plot) -> None:
    x, counts = finding.table.values()
    axes.bar(x, counts, width=0.9 * min(np.diff(x), default=0.02), color=_GREY)
    axes.axvline(plot.mark or 0, color=_COLOURS[1], lw=2, label="true targets")
    axes.set_xlim(0, 1.02)
    axes.legend(loc="upper left")
    _share_axis(axes.xaxis)


def _matrix(axes: Axes, finding: Finding, plot: Plot) -> None:
    x_name, targets = next(iter(finding.table.items()))
    counts = np.array([finding.table[column] for column in plot.columns]).T
    axes.imshow(counts, cmap="Blues", vmin=0, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > counts.max() / 2 else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(plot.columns)), plot.columns)
    axes.set_yticks(range(len(targets)), targets)
    axes.set(xlabel=plot.label, ylabel=x_name)


def _scalp(figure: Figure, finding: Finding, plot: Plot) -> None:
    import mne

    channels = finding.table["channel"]
    x, y, z = montage.positions(channels).T
    # Seen from above, with distance from the vertex kept true.
    radii, angles = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    places = 0.1 * radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    values = np.array([finding.table[column] for column in plot.columns])
    top = float(np.abs(values).max()) or 1.0
    rows, columns = -(-len(values) // _MAPS_PER_ROW), min(len(values), _MAPS_PER_ROW)
    figure.set_size_inches(max(1.9 * columns + 0.9, 4.6), 2.1 * rows + 0.5 * (columns < 3))
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(values))]
    spread = len(channels) > 3 and np.linalg.matrix_rank(places - places[0], 1e-4) == 2
    for axes, column, row in zip(panels, plot.columns, values, strict=True):
        axes.set_title(heading(column), fontsize=9)
        if not spread:  # Too few channels to interpolate between.
            axes.bar(channels, row)
            continue
        with warnings.catch_warnings(action="ignore"):
            image, _ = mne.viz.plot_topomap(
                row,
                places,
                axes=axes,
                sphere=0.1,
                cmap="YlOrRd" if plot.mark is None else "RdBu_r",
                vlim=(min(1.0, top / 2) if plot.mark is None else -top, top),
                contours=0,
                extrapolate="local",
                show=False,
            )
    if spread:
        figure.colorbar(image, ax=panels, shrink=0.7, label=plot.label)


def _chart(axes: Axes, finding: Finding, plot: Plot) -> None:
    axes.set(xlabel=heading(next(iter(finding.table))), ylabel=plot.label)
    draw = {"bars": _bars, "histogram": _histogram, "matrix": _matrix}.get(plot.kind, _lines)
    draw(axes, finding, plot)
    if is_share(plot.columns[0]):
        axes.set_ylim(0, 1.04)
        _share_axis(axes.yaxis)
    if plot.mark is not None and plot.kind != "histogram":
        axes.axhline(plot.mark, color=_GREY, lw=1, ls=":")
        if plot.mark:
            beside = axes.get_yaxis_transform()
            axes.text(1.01, plot.mark, "chance", color=_GREY, va="center", transform=beside)


def draw(finding: Finding, plot: Plot) -> bytes:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(4.6, 2.8), layout="constrained")
        if plot.kind == "scalp":
            _scalp(figure, finding, plot)
        else:
            _chart(figure.add_subplot(), finding, plot)
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata={"Date": None})
    return image.getvalue()
