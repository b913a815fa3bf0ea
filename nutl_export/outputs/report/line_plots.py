"""Plots of a line: its shape, its fields, its modes and its crosstalk."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...adapters.common import Array
from ...adapters.waves import Mode, mode_name
from ...analysis.fields import Fields
from ...errors import InputError
from ...wording import scale_for
from . import canvas

_MOST_CONDUCTORS = 4


def shape(table: Mapping[str, Array]) -> Figure:
    """The outline or the dimensions, and the impedance, from the columns of `profile`."""
    x = table["x_m"]
    sizes = {
        n[:-2]: v for n, v in table.items() if n.endswith("_m") and "_per_" not in n and n != "x_m"
    }
    ohms = {n[:-4].replace("_", " "): v for n, v in table.items() if n.endswith("_ohm")}
    if len(ohms) > canvas.MOST_LABELS:
        ohms = {name: v for name, v in ohms.items() if name.startswith("differential")}
    figure, axes = canvas.panels(1 + bool(sizes))
    if sizes:
        _outline(axes[0], x, sizes)
    canvas.curves(
        axes[-1],
        "Impedance",
        x,
        "m",
        ohms if len(ohms) > 1 else {"": table["impedance_ohm"]},
        "ohm",
    )
    canvas.at_least(axes[-1], 1)
    return figure


def _outline(axes: Any, x: Array, sizes: Mapping[str, Array]) -> None:
    pieces = [name for k in range(1, 33) for name in (f"width_{k}", f"gap_{k}") if name in sizes]
    pieces = pieces or [name for name in ("width", "inner_diameter") if name in sizes][:1]
    if not pieces:
        scale, unit = scale_for(max(np.nanmax(v) for v in sizes.values()), "m")
        canvas.curves(axes, "Dimensions", x, "m", {n: v / scale for n, v in sizes.items()}, unit)
        return
    edges = np.cumsum([0 * x, *(sizes[name] for name in pieces)], axis=0)
    (scale, unit), (along, along_unit) = scale_for(np.nanmax(edges), "m"), scale_for(x[-1], "m")
    edges = (edges - edges[-1] / 2) / scale
    for low, high in zip(edges[::2], edges[1::2], strict=True):
        axes.fill_between(x / along, low, high, color="#c8803c", linewidth=0)
    if "gap" in sizes or "outer_diameter" in sizes:
        ground = (
            edges[1] + sizes["gap"] / scale
            if "gap" in sizes
            else sizes["outer_diameter"] / 2 / scale
        )
        axes.plot(x / along, ground, x / along, -ground, color="0.4")
    axes.margins(x=0, y=0.2)
    canvas.label(axes, "Outline, not to scale", f"position ({along_unit})", unit)


def field_contours(fields: Fields) -> Figure:
    """Magnitude and phase of V and I, like figure 2 of Yasi et al. (2023)."""
    if len(fields.frequency) < 2:
        raise InputError("a contour plot needs two frequencies or more. Write a .csv file instead")
    (hertz, f_unit), (metres, x_unit) = (
        scale_for(fields.frequency[-1], "Hz"),
        scale_for(fields.x[-1], "m"),
    )
    every = (
        slice(None, None, 1 + len(fields.frequency) // 1500),
        slice(None, None, 1 + len(fields.x) // 1500),
    )
    grid = fields.x[every[1]] / metres, fields.frequency[every[0]] / hertz
    v, i = (
        np.atleast_3d(a[every])[..., :_MOST_CONDUCTORS] for a in (fields.voltage, fields.current)
    )
    shown = [
        (f"{symbol}{k + 1}" if v.shape[2] > 1 else symbol, unit, values[..., k])
        for k in range(v.shape[2])
        for symbol, unit, values in (("V", "V", v), ("I", "mA", 1e3 * i))
    ]
    figure, axes = canvas.panels(2, len(shown))
    for (name, unit, values), left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        figure.colorbar(left.contourf(*grid, abs(values), 20))
        # Contours would pile up where the phase wraps; a cyclic colour map has no such seam.
        phase = np.angle(values, deg=True)
        figure.colorbar(right.pcolormesh(*grid, phase, cmap="twilight", vmin=-180, vmax=180))
        for panel, title in ((left, f"|{name}| ({unit})"), (right, f"Phase of {name} (degrees)")):
            canvas.label(panel, title, f"position ({x_unit})", f"frequency ({f_unit})")
    return figure


def modes(f: Array, s: Array, order: Sequence[Mode]) -> Figure:
    """What the first pair's differential and common drives give at every mode."""
    figure, axes = canvas.panels(3)
    blocks = {"Differential": "DD", "Common": "CC", "Differential to common": "CD"}
    kinds = [kind for kind, _ in order]
    for panel, (title, block) in zip(axes, blocks.items(), strict=True):
        out, j = block[0], kinds.index(block[1])
        entries = {mode_name(mode): s[:, i, j] for i, mode in enumerate(order) if mode[0] == out}
        canvas.levels(panel, f"{title}, from {mode_name(order[j])}", f, entries)
    return figure


def crosstalk(f: Array, ends: Mapping[str, Array]) -> Figure:
    figure, axes = canvas.panels(2)
    for panel, (end, s) in zip(axes, ends.items(), strict=True):
        lines = combinations(range(s.shape[1]), 2)
        entries = {f"line {a + 1} to {b + 1}": s[:, b, a] for a, b in lines}
        canvas.levels(panel, f"{end.replace('_', '-').capitalize()} crosstalk", f, entries)
    return figure
