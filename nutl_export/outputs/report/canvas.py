"""Rows of plots in one style, as SVG or PNG. Margins are fixed, since fitting them is slow."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator

from ...adapters.columns import decibels
from ...adapters.common import Array
from ...design.goals import LimitLine
from ...wording import scale_for

MAX_LABELS = 6
NOISE_DB = -120  # the solver's usual tolerance
_DYNAMIC_RANGE = 80  # dB, below the highest level of a plot
_LIMIT_COLOUR = "#c62828"
_LEGEND_ROW = 0.16  # inches, for a row of a legend
_WIDTH, _ROW = 10.0, 3.0  # inches
_MAX_POINTS = 3000
_OPEN_CIRCUIT = 12  # times the reference impedance


def create_panels(columns: int, rows: int = 1) -> tuple[Figure, list[Any]]:
    """A new figure with a grid of `columns` by `rows` plots, and their axes, row by row."""
    height = _ROW * rows
    figure = Figure((_WIDTH, height))
    margins = {"left": 0.075, "right": 0.985, "bottom": 0.5 / height, "top": 1 - 0.3 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.1 + 0.06 * columns, hspace=0.45, **margins)
    return figure, [figure.add_subplot(cell) for cell in grid]  # type: ignore[attr-defined]


def label_axes(axes: Any, title: str, x: str, y: str) -> None:
    """Give `axes` a title, the axis labels `x` and `y`, and ticks in the report's style."""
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


def plot_curves(
    axes: Any,
    title: str,
    x: Array,
    x_unit: str,
    ys: Mapping[str, Array],
    y_label: str,
    with_legend: bool = True,
    **style: Any,
) -> None:
    """Plot each of `ys`, by its name, against `x`, whose unit is "Hz", "s" or "m".

    Above MAX_LABELS curves, only the largest are in the legend and the others are grey.
    There is no legend unless `with_legend`. `style` goes to matplotlib's `plot`.
    """
    logarithmic = x_unit == "Hz" and _needs_log_axis(x)
    scale, unit = (1, x_unit) if logarithmic else scale_for(x[-1], x_unit)
    ranked = sorted(ys, key=lambda name: -np.nan_to_num(ys[name]).mean())
    shown = x > 0 if logarithmic else slice(None)
    earlier: list[Array] = []
    for name, y in ys.items():
        named = len(ys) <= MAX_LABELS or name in ranked[: MAX_LABELS - 2]
        look: dict[str, Any] = {"label": name} if named else {"color": "0.75", "zorder": 1}
        if named and any(_coincide(y, other) for other in earlier):
            look["linestyle"] = (0, (4, 4))  # so that the curve beneath shows
        earlier += [y] if named else []
        points = _decimate(x[shown] / scale, y[shown])
        axes.plot(*points, **({"linewidth": 1.1, "marker": "o" * (len(x) < 2)} | look | style))
    quantity = {"Hz": "frequency", "s": "time", "m": "position"}[x_unit]
    if logarithmic:
        axes.set_xscale("log")
    label_axes(axes, title, quantity if logarithmic else f"{quantity} ({unit})", y_label)
    if logarithmic:
        axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.grid(True, color="0.9")
    axes.margins(x=0)
    if with_legend and any(ys):
        add_legend(axes)


def _needs_log_axis(f: Array) -> bool:
    """Whether most of a sweep would be squeezed into the left edge of a linear axis."""
    return len(f) > 10 and np.median(f) < 0.04 * f[-1]


def _coincide(one: Array, other: Array) -> bool:
    """Whether two curves overlap, and are smooth enough for a dashed line to show it."""
    one, other = np.nan_to_num(one), np.nan_to_num(other)
    size = np.ptp(one) + 1e-9
    return bool(abs(one - other).mean() < 0.003 * size and abs(np.diff(one)).sum() < 30 * size)


def add_legend(axes: Any, handles: Sequence[Any] = ()) -> None:
    """Put a legend of `handles`, or of all labelled curves, above the plot, and shrink the plot."""
    handles = handles or axes.get_legend_handles_labels()[0]
    left, bottom, width, height = axes.get_position().bounds
    across, down = axes.figure.get_size_inches()
    each = 0.38 + 0.065 * max(len(handle.get_label()) for handle in handles)  # inches
    rows = -(-len(handles) // max(1, int(width * across / each)))
    axes.set_position((left, bottom, width, height - rows * _LEGEND_ROW / down))
    axes.set_title(axes.get_title(), fontsize=10, y=1, pad=6 + 72 * rows * _LEGEND_ROW)
    tight = {"borderaxespad": 0.1, "borderpad": 0.1, "labelspacing": 0.2, "handletextpad": 0.4}
    axes.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=-(-len(handles) // rows),
        fontsize=8,
        frameon=False,
        handlelength=1.6,
        columnspacing=1,
        **tight,
    )


def plot_magnitudes(
    axes: Any,
    title: str,
    f: Array,
    entries: Mapping[str, Array],
    limit_lines: Sequence[LimitLine] = (),
) -> None:
    """Plot the magnitude in dB of each of `entries` against `f` in Hz, with its limit lines.

    The y range ignores DC, and entries below the noise floor are named but not drawn.
    """
    limit_lines = [line for line in limit_lines if line.s in entries]
    limits = [db for line in limit_lines for db in (line.min_db, line.max_db) if db is not None]
    floor = min([NOISE_DB, *(db - 10 for db in limits)])
    shown = {name: decibels(s) for name, s in entries.items()}
    above_dc = np.array([*shown.values()])[:, int(len(f) > 1 and not f[0]) :]
    above_floor = above_dc[above_dc.max(axis=1) > floor]
    if len(above_floor):
        top = above_floor.max()
        usual = max(np.quantile(above_floor, 0.04, axis=1).min(), top - _DYNAMIC_RANGE, floor)
        bottom = max(above_floor.min(), min(usual - 0.15 * (top - usual), top - 20))
    else:
        top, bottom = 0, floor
    top, bottom = max([top, *limits]), min([bottom, *limits])
    margin = max((0.1 if limits else 0.04) * (top - bottom), 0.05)
    bottom, top = bottom - margin, top + margin
    below_floor = [name for name, y in zip(shown, above_dc, strict=True) if y.max() <= floor]
    drawn = {n: y.clip(2 * bottom - top) for n, y in shown.items() if n not in below_floor}
    plot_curves(axes, title, f, "Hz", drawn or {"": f * np.nan}, "dB", with_legend=False)
    axes.set_ylim(bottom, top)
    scale = _hertz_per_unit(axes, f[-1])
    handles = axes.get_legend_handles_labels()[0]
    if not drawn:
        if len(f) > 1:
            axes.set_xlim(f[int(_needs_log_axis(f) and not f[0])] / scale, f[-1] / scale)
        words = f"{', '.join(below_floor) if len(below_floor) < 5 else 'all'}:\nbelow {floor:g} dB"
        axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes, fontsize=9)
    elif below_floor:
        names = below_floor[0] if len(below_floor) < 2 else f"{len(below_floor)} more"
        handles.append(Patch(color="none", label=f"{names} < {floor:g} dB"))
    for line in limit_lines:
        _shade_limit(axes, line, scale)
    if limit_lines:
        names = ", ".join(dict.fromkeys(line.s for line in limit_lines))
        handles.append(Patch(color=_LIMIT_COLOUR, alpha=0.25, label=f"goal for {names}"))
    if handles:
        add_legend(axes, handles)


def _hertz_per_unit(axes: Any, top: float) -> float:
    """The scale of the frequency axis that `plot_curves` draws for a band up to `top` Hz."""
    return 1 if axes.get_xscale() == "log" else scale_for(top, "Hz")[0]


def _shade_limit(axes: Any, line: LimitLine, scale: float) -> None:
    """Draw a limit line, and shade the side on which it is missed."""
    span, (bottom, top) = axes.get_xlim(), axes.get_ylim()
    band = np.clip([line.low / scale, line.high / scale], *span)
    for limit, beyond in ((line.min_db, bottom), (line.max_db, top)):
        if limit is not None:
            axes.fill_between(band, limit, beyond, color=_LIMIT_COLOUR, alpha=0.15, linewidth=0)
            spot = "x" if line.low == line.high else ""
            axes.plot(band, [limit] * 2, color=_LIMIT_COLOUR, linewidth=1.3, marker=spot)
    axes.set_xlim(span)


def zoom_to_limits(axes: Any, limit_lines: Sequence[LimitLine], top: float) -> None:
    """Zoom a plot of magnitudes, whose band ends at `top` Hz, to these lower limit lines."""
    x, y = axes.lines[0].get_data()
    scale = _hertz_per_unit(axes, top)
    low, high = min(m.low for m in limit_lines) / scale, max(m.high for m in limit_lines) / scale
    least = min(*y[(x >= low) & (x <= high)], *(m.min_db or 0 for m in limit_lines), 0)
    axes.set_ylim(1.5 * least, -0.1 * least)
    if high > low:
        axes.set_xlim(max(x[0], 1.1 * low - 0.1 * high), min(x[-1], 1.1 * high - 0.1 * low))


def plot_tdr(axes: Any, title: str, t: Array, ohms: Mapping[str, Array], z0: float) -> None:
    """Plot TDR traces in `ohms` against round-trip time `t` in s, for a reference of `z0` ohm.

    An open end runs off the top of the plot, so that the line before it can be read.
    """
    plot_curves(axes, title, t, "s", ohms, "ohm")
    axes.set_xlabel(axes.get_xlabel().replace("time", "round-trip time"))
    values = np.concatenate(list(ohms.values()))
    if values.max() > _OPEN_CIRCUIT * z0:
        axes.set_ylim(0, max(4 * z0, 1.3 * np.median(values[values < _OPEN_CIRCUIT * z0])))
    widen_y_range(axes, 0.04 * z0)


def widen_y_range(axes: Any, span: float) -> None:
    """Widen the y range to at least `span`, so that rounding noise does not fill the plot."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def _decimate(x: Array, y: Array) -> tuple[Array, Array]:
    """Keep the lowest and highest point of each block of samples, so that no peak is lost."""
    if len(x) <= _MAX_POINTS:
        return x, y
    size = 2 * len(x) // _MAX_POINTS + 1
    blocks = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    index = np.arange(len(blocks)) * size + np.array([blocks.argmin(axis=1), blocks.argmax(axis=1)])
    keep = np.unique(index.clip(0, len(x) - 1))
    return x[keep], y[keep]


def render_svg(figure: Figure) -> str:
    """The figure as an SVG element for an HTML page. It holds no URL."""
    text = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "nutl"}):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    inner = "<svg" + text.getvalue().partition("<svg")[2]
    return re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", inner)


def render_png(figure: Figure) -> bytes:
    """The figure as the bytes of a PNG file."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return image.getvalue()
