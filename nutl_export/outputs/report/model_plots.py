"""The sections of the report, each a title, a caption and a picture."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...adapters.common import Array
from ...adapters.macromodel.model import Macromodel
from ...adapters.macromodel.passivity import gains
from ...adapters.spice.verification import Waveforms
from ...adapters.tdr import rise_time, tdr_impedance
from ...analysis.coupling import crosstalk_of, ends_of, in_modes
from ...analysis.profile import profile
from ...models.build import Built
from ...sources.data import Data
from ...wording import scale_for
from . import canvas, line_plots
from .grids import plotted, transit
from .part_plots import impedance

Section = tuple[str, str, str]
_MOST_ON_SMITH = 1800  # points. The turns of a longer line are left as dots
_TDR_WAVELENGTHS = 100  # a longer line gets a slower step, or its edges would be too thin to draw


def sections(built: Built) -> Iterator[Section]:
    data, model, seen = built.data, built.fitted.model, built.fitted.seen
    coupled = data.ports >= 4 and data.ports % 2 == 0 and data.numbering
    if built.spec:
        caption = "Shape and impedance, from the near end."
        design = built.spec.face()
        yield "The line", caption, canvas.svg(line_plots.shape(design, profile(design)))
    if part := built.fitted.part:
        caption = f"As a {part.mount} part, without the pads of its fixture."
        yield "Impedance", caption, canvas.svg(impedance(part, seen, model))
    f, resolved = plotted(model, seen.f[0], seen.f[-1])
    caption = "Magnitudes are the reference's. Group delay and the Smith chart are the model's."
    if model.delays:  # the design's own frequencies are often too few for a long line's ripple
        data, caption = replace(data, f=f, s=model.response(f)), "These are the model's."
        caption += "" if resolved else " Ripple that is too fine to draw shows as a filled band."
    yield "S-parameters", caption, _scattering(data, model, f, _paths(data, bool(coupled)))
    if coupled:
        pictures = canvas.svg(line_plots.crosstalk(data.f, crosstalk_of(data)))
        if (data.z0 == data.z0[0]).all():
            modes, s = in_modes(data, None)
            pictures += canvas.svg(line_plots.modes(data.f, s, modes))
        yield "Crosstalk and mixed modes", "Of many curves, only the strongest are named.", pictures
    yield "TDR impedance", *_tdr(model, data.z0, f)
    caption = "A passive model has no singular value above 1, in the band or beyond it."
    yield "Fit error and passivity", caption, _fit(built, f)
    if built.verdict.waveforms:
        yield "Transient in ngspice", *_transient(built.verdict.waveforms)
    else:
        yield "Transient in ngspice", f"There is none: {built.verdict.reason}.", ""


def _name(i: int, j: int, ports: int) -> str:
    return f"S{i + 1}{',' if ports > 9 else ''}{j + 1}"


def _paths(data: Data, coupled: bool) -> list[tuple[int, int]]:
    """The row and column of each through path."""
    if coupled:
        near, far = ends_of(data)
        return list(zip(far, near, strict=True))
    strength = abs(data.s).mean(axis=0) - 1e9 * np.eye(data.ports)
    found = [(int(strength[:, j].argmax()), j) for j in range(data.ports)]
    return [
        (i, j)
        for i, j in found
        if i >= j or (j, i) not in found or strength[i, j] > 1.01 * strength[j, i]
    ]


def _scattering(data: Data, model: Macromodel, f: Array, paths: list[tuple[int, int]]) -> str:
    figure, (reflected, through, delay, smith) = canvas.panels(2, 2)
    ends = {_name(k, k, data.ports): (k, k) for k in range(data.ports)}
    named = {_name(i, j, data.ports): (i, j) for i, j in paths}
    canvas.levels(reflected, "Reflection", data.f, {n: data.s[:, *at] for n, at in ends.items()})
    canvas.levels(through, "Transmission", data.f, {n: data.s[:, *at] for n, at in named.items()})
    step = 1e-3 * (f[-1] - f[0]) / (len(f) + (f[-1] - f[0]) * sum(model.delays))
    s, ahead = model.response(f), model.response(f + step)
    seconds = np.angle(s * ahead.conj()) / (2 * np.pi * step)
    seconds[abs(s) < np.minimum(10 * model.max_error, abs(s).max(axis=0) / 2)] = np.nan
    delays = {name: seconds[1:, *at] for name, at in named.items()}
    scale, unit = scale_for(float(np.nanmax(np.abs([*delays.values()]), initial=0)), "s")
    canvas.curves(
        delay, "Group delay", f[1:], "Hz", {n: v / scale for n, v in delays.items()}, unit
    )
    canvas.at_least(delay, 1e-4 * abs(delay.get_ylim()[1]))
    dotted = len(f) > _MOST_ON_SMITH and bool(model.delays)
    if dotted:
        s = s[np.random.default_rng(0).choice(len(f), _MOST_ON_SMITH // 3, replace=False)]
    _smith(smith, {name: s[:, *at] for name, at in list(ends.items())[:4]}, dotted)
    return canvas.svg(figure)


def _smith(axes: Any, reflections: dict[str, Array], dotted: bool) -> None:
    run = np.tan(np.linspace(0, 1.5707, 60))
    for value in (0, 0.2, 0.5, 1, 2, 5):
        for z in (value + 1j * np.r_[-run[::-1], run], run + 1j * value, run - 1j * value):
            grid = (z - 1) / (z + 1)
            axes.plot(grid.real, grid.imag, color="0.85" if value else "0.6", linewidth=0.6)
    for name, s in reflections.items():
        axes.plot(s.real, s.imag, "." if dotted else "-", linewidth=1, markersize=1.5, label=name)
    axes.set_title("Smith chart", fontsize=10, y=1)
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))


def _tdr(model: Macromodel, z0: Array, f: Array) -> tuple[str, str]:
    if f[0] > (0 if model.delays else 0.02 * f[-1]):
        return "The band does not reach down to DC, so a step has no meaning for this model.", ""
    seconds, top = transit(model, f), f[-1]
    if model.delays:
        top = min(top, _TDR_WAVELENGTHS / seconds)
    rise = rise_time(top)
    t = np.linspace(-2 * rise, 2.3 * seconds + 4 * rise, 800 if model.delays else 400)
    ohms = tdr_impedance(model.response, z0, top, t)
    figure, (axes,) = canvas.panels(1)
    canvas.curves(axes, "", t, "s", {f"port {k + 1}": z for k, z in enumerate(ohms.T)}, "ohm")
    canvas.at_least(axes, 1)
    scale, unit = scale_for(rise, "s")
    caption = f"A step that rises in {rise / scale:.3g} {unit}, with the other ports matched."
    return caption, canvas.svg(figure)


def _fit(built: Built, f: Array) -> str:
    model, tol = built.fitted.model, built.summary["macromodel"]["tolerance"]
    figure, (error, inside, above) = canvas.panels(3)
    error.set_yscale("log")
    errors = built.fitted.errors.clip(tol / 1000)
    canvas.curves(error, "Largest error of any entry", built.fitted.seen.f, "Hz", {"": errors}, "")
    error.axhline(tol, color="C3", linestyle="--", linewidth=1)
    values = np.linalg.svd(model.response(f), compute_uv=False)
    extremes = {"largest": values[:, 0], "smallest": values[:, -1]}
    canvas.curves(inside, "Singular values in the band", f, "Hz", extremes, "")
    beyond = np.geomspace(1, 100, 3000 if model.delays else 600)
    above.set_xscale("log")
    above.plot(beyond, gains(model.response(f[-1] * beyond)), linewidth=1.1)
    canvas.label(above, "The largest, above the band", "frequency / band edge", "")
    for axes in (inside, above):
        axes.axhline(1, color="C3", linestyle="--", linewidth=1)
    return canvas.svg(figure)


def _transient(waves: Waveforms) -> tuple[str, str]:
    figure, (both, difference) = canvas.panels(1, 2)
    ports = waves.simulated.shape[1]
    shown = range(ports) if ports <= 4 else (0, 1, ports // 2, ports // 2 + 1)
    predicted = {f"_{k}" if k else "reference": waves.predicted[:, k] for k in shown}
    canvas.curves(both, "", waves.time, "s", predicted, "V", color="0.8", linewidth=4)
    simulated = {f"port {k + 1}": waves.simulated[:, k] for k in shown}
    canvas.curves(
        both, "ngspice over the frequency-domain reference", waves.time, "s", simulated, "V"
    )
    miss = abs(waves.simulated - waves.predicted).max(axis=1)
    canvas.curves(
        difference, "The largest difference at any port", waves.time, "s", {"": 1e3 * miss}, "mV"
    )
    ends = ", ".join(f"{ohms:.3g}" for ohms in waves.ends)
    return f"A pulse into each port in turn, between ends of {ends} ohm.", canvas.svg(figure)
