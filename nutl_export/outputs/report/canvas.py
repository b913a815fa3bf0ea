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

MOST_LABELS = 6
NOISE_DB = -120  # the solver's usual tolerance
_DEPTH = 80  # dB, below the highest level of a plot
_MASK = "#c62828"
_KEY = 0.16  # inches, for a row of a legend
_WIDTH, _ROW = 10.0, 3.0  # inches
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
    keyed: bool = True,
    **style: Any,
) -> None:
    """Named curves. Of many, the largest few are named and the others are grey."""
    logarithmic = x_unit == "Hz" and _by_decades(x)
    scale, unit = (1, x_unit) if logarithmic else scale_for(x[-1], x_unit)
    ranked = sorted(ys, key=lambda name: -np.nan_to_num(ys[name]).mean())
    shown = x > 0 if logarithmic else slice(None)
    earlier: list[Array] = []
    for name, y in ys.items():
        named = len(ys) <= MOST_LABELS or name in ranked[: MOST_LABELS - 2]
        look: dict[str, Any] = {"label": name} if named else {"color": "0.75", "zorder": 1}
        if named and any(_alike(y, other) for other in earlier):
            look["linestyle"] = (0, (4, 4))  # or it would hide its twin
        earlier += [y] if named else []
        points = _thinned(x[shown] / scale, y[shown])
        axes.plot(*points, **({"linewidth": 1.1, "marker": "o" * (len(x) < 2)} | look | style))
    quantity = {"Hz": "frequency", "s": "time", "m": "position"}[x_unit]
    if logarithmic:
        axes.set_xscale("log")
    label(axes, title, quantity if logarithmic else f"{quantity} ({unit})", y_label)
    if logarithmic:
        axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    axes.grid(True, color="0.9")
    axes.margins(x=0)
    if keyed and any(ys):
        legend(axes)


def _by_decades(f: Array) -> bool:
    """Whether most of a sweep would be squeezed into the left edge of a linear axis."""
    return len(f) > 10 and np.median(f) < 0.04 * f[-1]


def _alike(one: Array, other: Array) -> bool:
    """Two curves that lie on each other, and are smooth enough for dashes to show that."""
    one, other = np.nan_to_num(one), np.nan_to_num(other)
    size = np.ptp(one) + 1e-9
    return bool(abs(one - other).mean() < 0.003 * size and abs(np.diff(one)).sum() < 30 * size)


def legend(axes: Any, handles: Sequence[Any] = ()) -> None:
    """Between the title and the plot, which makes room for it. There it covers no curve."""
    handles = handles or axes.get_legend_handles_labels()[0]
    left, bottom, width, height = axes.get_position().bounds
    across, down = axes.figure.get_size_inches()
    each = 0.38 + 0.065 * max(len(handle.get_label()) for handle in handles)  # inches
    rows = -(-len(handles) // max(1, int(width * across / each)))
    axes.set_position((left, bottom, width, height - rows * _KEY / down))
    axes.set_title(axes.get_title(), fontsize=10, y=1, pad=6 + 72 * rows * _KEY)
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


def levels(
    axes: Any, title: str, f: Array, entries: Mapping[str, Array], masks: Sequence[LimitLine] = ()
) -> None:
    """In dB, with the masks that are about these entries. Noise and DC do not set the axis."""
    masks = [mask for mask in masks if mask.s in entries]
    limits = [db for mask in masks for db in (mask.min_db, mask.max_db) if db is not None]
    floor = min([NOISE_DB, *(db - 10 for db in limits)])
    shown = {name: decibels(s) for name, s in entries.items()}
    above_dc = np.array([*shown.values()])[:, int(len(f) > 1 and not f[0]) :]
    heard = above_dc[above_dc.max(axis=1) > floor]
    if len(heard):
        top = heard.max()
        usual = max(np.quantile(heard, 0.04, axis=1).min(), top - _DEPTH, floor)
        bottom = max(heard.min(), min(usual - 0.15 * (top - usual), top - 20))
    else:
        top, bottom = 0, floor
    top, bottom = max([top, *limits]), min([bottom, *limits])
    room = max((0.1 if limits else 0.04) * (top - bottom), 0.05)
    bottom, top = bottom - room, top + room
    silent = [name for name, y in zip(shown, above_dc, strict=True) if y.max() <= floor]
    drawn = {n: y.clip(2 * bottom - top) for n, y in shown.items() if n not in silent}
    curves(axes, title, f, "Hz", drawn or {"": f * np.nan}, "dB", keyed=False)
    axes.set_ylim(bottom, top)
    scale = _hertz_per_unit(axes, f[-1])
    keys = axes.get_legend_handles_labels()[0]
    if not drawn:
        if len(f) > 1:
            axes.set_xlim(f[int(_by_decades(f) and not f[0])] / scale, f[-1] / scale)
        words = f"{', '.join(silent) if len(silent) < 5 else 'all'}:\nbelow {floor:g} dB"
        axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes, fontsize=9)
    elif silent:
        names = silent[0] if len(silent) < 2 else f"{len(silent)} more"
        keys.append(Patch(color="none", label=f"{names} < {floor:g} dB"))
    for mask in masks:
        _forbid(axes, mask, scale)
    if masks:
        names = ", ".join(dict.fromkeys(mask.s for mask in masks))
        keys.append(Patch(color=_MASK, alpha=0.25, label=f"goal for {names}"))
    if keys:
        legend(axes, keys)


def _hertz_per_unit(axes: Any, top: float) -> float:
    """On the x axis that `curves` drew up to `top` Hz."""
    return 1 if axes.get_xscale() == "log" else scale_for(top, "Hz")[0]


def _forbid(axes: Any, mask: LimitLine, scale: float) -> None:
    span, (bottom, top) = axes.get_xlim(), axes.get_ylim()
    band = np.clip([mask.low / scale, mask.high / scale], *span)
    for limit, beyond in ((mask.min_db, bottom), (mask.max_db, top)):
        if limit is not None:
            axes.fill_between(band, limit, beyond, color=_MASK, alpha=0.15, linewidth=0)
            spot = "x" if mask.low == mask.high else ""
            axes.plot(band, [limit] * 2, color=_MASK, linewidth=1.3, marker=spot)
    axes.set_xlim(span)


def close_in(axes: Any, masks: Sequence[LimitLine], top: float) -> None:
    """On the lower limits of a plot of `levels` that ends at `top` Hz."""
    x, y = axes.lines[0].get_data()
    scale = _hertz_per_unit(axes, top)
    low, high = min(m.low for m in masks) / scale, max(m.high for m in masks) / scale
    least = min(*y[(x >= low) & (x <= high)], *(m.min_db or 0 for m in masks), 0)
    axes.set_ylim(1.5 * least, -0.1 * least)
    if high > low:
        axes.set_xlim(max(x[0], 1.1 * low - 0.1 * high), min(x[-1], 1.1 * high - 0.1 * low))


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
