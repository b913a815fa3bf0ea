"""Plots of how good a model is: its error, its passivity and its transient in ngspice."""

import numpy as np

from ...adapters.network.samples import Samples, largest_singular_value
from ...adapters.spice.transient import Waveforms
from ...models.build import Built
from . import canvas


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
