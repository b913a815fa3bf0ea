"""Rows of plots in one style, as SVG or PNG. Margins are fixed, since fitting them is slow."""

import io
import re
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...adapters.columns import decibels
from ...adapters.common import Array
from ...wording import scale_for

MOST_LABELS = 6
_WIDTH, _ROW = 10.0, 2.9  # inches
_MOST_POINTS = 3000
_OPEN = 12  # times the reference


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Any]]:
    height = _ROW * rows
    figure = Figure((_WIDTH, height))
    margins = {"left": 0.075, "right": 0.985, "bottom": 0.5 / height, "top": 1 - 0.3 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.1 + 0.06 * columns, hspace=0.45, **margins)
    return figure, [figure.add_subplot(cell) for cell in grid]  # type: ignore[attr-defined]


def label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=10, y=1)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    axes.tick_params(labelsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.get_major_formatter().set_useOffset(False)
        else:
            axis.set_major_formatter("{x:g}")
            axis.get_major_locator().set_params(numticks=6)
            axes.minorticks_off()


def curves(
    axes: Any,
    title: str,
    x: Array,
    x_unit: str,
    ys: Mapping[str, Array],
    y_label: str,
    **style: Any,
) -> None:
    """Named curves. Of many, the largest few are named and the others are grey."""
    scale, unit = scale_for(x[-1], x_unit)
    ranked = sorted(ys, key=lambda name: -np.nanmean(ys[name]))
    for name, y in ys.items():
        named = len(ys) <= MOST_LABELS or name in ranked[: MOST_LABELS - 2]
        look = {"label": name} if named else {"color": "0.75", "zorder": 1}
        axes.plot(*_thinned(x / scale, y), **({"linewidth": 1.1} | look | style))
    quantity = {"Hz": "frequency", "s": "time", "m": "position"}[x_unit]
    label(axes, title, f"{quantity} ({unit})", y_label)
    axes.grid(True, color="0.9")
    axes.margins(x=0)
    if any(ys):
        legend(axes)


def legend(axes: Any) -> None:
    axes.legend(fontsize=8, ncols=2, framealpha=0.7, handlelength=1.2, columnspacing=1)


def levels(axes: Any, title: str, f: Array, entries: Mapping[str, Array]) -> None:
    shown = {name: decibels(s) for name, s in entries.items()}
    top = max(float(y.max()) for y in shown.values())
    curves(axes, title, f, "Hz", {name: y.clip(top - 70) for name, y in shown.items()}, "dB")
    at_least(axes, 0.1)


def impedances(axes: Any, title: str, t: Array, ohms: Mapping[str, Array], z0: float) -> None:
    """TDR traces. An open end leaves the plot, so that the line before it can be read."""
    curves(axes, title, t, "s", ohms, "ohm")
    axes.set_xlabel(axes.get_xlabel().replace("time", "round-trip time"))
    values = np.concatenate(list(ohms.values()))
    if values.max() > _OPEN * z0:
        axes.set_ylim(0, max(4 * z0, 1.3 * np.median(values[values < _OPEN * z0])))
    at_least(axes, 0.04 * z0)


def at_least(axes: Any, span: float) -> None:
    """Keep rounding noise on a flat curve from filling the plot."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """The lowest and highest point of each stretch, so that no peak is lost."""
    if len(x) <= _MOST_POINTS:
        return x, y
    size = 2 * len(x) // _MOST_POINTS + 1
    blocks = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    index = np.arange(len(blocks)) * size + np.array([blocks.argmin(axis=1), blocks.argmax(axis=1)])
    keep = np.unique(index.clip(0, len(x) - 1))
    return x[keep], y[keep]


def svg(figure: Figure) -> str:
    """For use inside HTML, with no address of any kind in it."""
    text = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "nutl"}):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    inner = "<svg" + text.getvalue().partition("<svg")[2]
    return re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", inner)


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return image.getvalue()
