"""Plots of how good a model is: its error, its passivity and its transient in ngspice."""

from typing import Any

import numpy as np

from ...adapters.columns import decibels
from ...adapters.common import Array
from ...adapters.macromodel.transit import transit_time
from ...adapters.network.gaussian import pulse_responses, pulse_within
from ...adapters.network.samples import Samples, largest_singular_value
from ...adapters.network.waves import entry_name
from ...adapters.spice.transient import Waveforms
from ...models.build import Built
from ...models.miss import entry_kinds
from . import canvas

_LOOKS: dict[str, dict[str, Any]] = {
    "data": {"color": "0.7", "linewidth": 3},
    "model": {"color": "C0", "linewidth": 0.9},
    "difference": {"color": "C3", "linewidth": 0.6, "zorder": 1.8},
}


def overlay(built: Built) -> str:
    """The model over the data: the worst entry of each kind in dB, and a pulse."""
    model, f, s = built.result.model, built.result.samples.f, built.result.samples.s
    ours, kinds = model.response(f), entry_kinds(built.result)
    both = np.stack([s, ours, ours - s], axis=-1)
    worst = abs(ours - s).max(axis=0)
    figure, axes = canvas.create_panels(2, 1 + len(kinds) // 2)
    places = [
        divmod(int(np.where(mask, worst, -1).argmax()), len(worst)) for mask in kinds.values()
    ]
    for panel, kind, (i, j) in zip(axes, kinds, places, strict=False):
        levels = decibels(both[:, i, j])
        top = levels.max()
        bottom = np.clip(np.quantile(levels[:, 2], 0.1), top - 100, top - 20)
        title = f"{entry_name(i, j)}, the worst of the {kind}"
        _plot_both(panel, title, f, "Hz", levels.clip(bottom - 5).T, "dB")
        panel.set_ylim(bottom, top + 0.05 * (top - bottom))

    (i, j), z0 = places[0], built.data.z0
    responses = pulse_responses(f, both[:, i, j], transit_time(model, f[0], f[-1]))
    times, waves = zip(*responses, strict=True)
    t, volts = times[0], np.array(waves) * np.sqrt(z0[i] / z0[j])
    loud = t[abs(volts).max(axis=0) >= 0.03 * abs(volts).max()]
    width = pulse_within(f[0], f[-1]).width
    shown = (t >= loud[0] - 4 * width) & (t <= loud[-1] + 12 * width)
    title = f"A pulse of 1 V, in {entry_name(i, j)}"
    _plot_both(axes[len(kinds)], title, t[shown], "s", volts[:, shown], "V")
    for spare in axes[len(kinds) + 1 :]:
        spare.remove()
    return canvas.render_svg(figure)


def _plot_both(axes: Any, title: str, x: Array, unit: str, curves: Array, label: str) -> None:
    """`curves` (3, X) are those of `_LOOKS`."""
    for (name, look), y in zip(_LOOKS.items(), curves, strict=True):
        canvas.plot_curves(axes, title, x, unit, {name: y}, label, with_legend=False, **look)
    canvas.add_legend(axes)


def fit(built: Built, modelled: Samples) -> str:
    model, tol = built.result.model, built.summary["macromodel"]["tolerance"]
    figure, (error, inside, above) = canvas.create_panels(3)
    error.set_yscale("log")
    errors = built.result.errors.clip(tol / 1000)
    canvas.plot_curves(
        error, "Largest error of any entry", built.result.samples.f, "Hz", {"": errors}, ""
    )
    error.set_ylim(tol / 1000, max(3 * tol, 1.5 * errors.max()))
    error.axhline(tol, color="C3", linestyle="--", linewidth=1)
    f, values = modelled.f, np.linalg.svd(modelled.s, compute_uv=False)
    extremes = {"largest": values[:, 0], "smallest": values[:, -1]}
    canvas.plot_curves(inside, "Singular values in the band", f, "Hz", extremes, "")
    canvas.widen_y_range(inside, 0.01)
    beyond = np.geomspace(1, 100, int(np.clip(len(f), 600, 3000)))
    above.set_xscale("log")
    above.plot(beyond, largest_singular_value(model.response(f[-1] * beyond)), linewidth=1.1)
    canvas.label_axes(above, "The largest, above the band", "frequency / band edge", "")
    for axes in (inside, above):
        axes.axhline(1, color="C3", linestyle="--", linewidth=1)
    return canvas.render_svg(figure)


def transient(waves: Waveforms) -> tuple[str, str]:
    figure, (both, difference) = canvas.create_panels(1, 2)
    ports = waves.simulated.shape[1]
    shown = range(ports) if ports <= 4 else (0, 1, ports // 2, ports // 2 + 1)
    predicted = {f"_{k}" if k else "reference": waves.predicted[:, k] for k in shown}
    canvas.plot_curves(
        both, "", waves.time, "s", predicted, "V", with_legend=False, color="0.8", linewidth=4
    )
    simulated = {f"port {k + 1}": waves.simulated[:, k] for k in shown}
    canvas.plot_curves(
        both, "ngspice over the frequency-domain reference", waves.time, "s", simulated, "V"
    )
    miss = abs(waves.simulated - waves.predicted).max(axis=1)
    canvas.plot_curves(
        difference, "The largest difference at any port", waves.time, "s", {"": 1e3 * miss}, "mV"
    )
    ends = ", ".join(f"{ohms:.3g}" for ohms in waves.ends)
    caption = f"A pulse into each port in turn, between ends of {ends} ohm."
    if waves.drifts:
        caption += (
            " Both curves include the dispersion that this check's time step adds. In your own "
            "circuit, keep to the largest time step that the summary gives."
        )
    return caption, canvas.render_svg(figure)
