"""The TDR of a model, at each port and at each pair."""

from dataclasses import dataclass

import numpy as np

from ...adapters.common import Array
from ...adapters.macromodel.transit import transit_time
from ...adapters.network.samples import NEAR_DC
from ...adapters.network.tdr import converge_step, initial_points, rise_time, window
from .view import View

_TDR_WAVELENGTHS = 200  # a longer line gets a slower step, or its edges would be too thin to draw


@dataclass(frozen=True)
class Traces:
    time: Array
    rise: float
    ohms: dict[str, dict[str, Array]]  # by mode, and by where the step goes in
    z0: dict[str, float]  # by mode


def traces_of(view: View, low: float) -> Traces | None:
    """From the model, which holds from `low` Hz up. None if that is too far from DC."""
    model, f = view.model, view.modelled.f
    if low > NEAR_DC * f[-1]:
        return None
    delay = transit_time(model, low, f[-1])
    f_max = f[-1] / max(1, f[-1] * delay / _TDR_WAVELENGTHS)
    rise, z0 = rise_time(f_max), view.data.z0
    places = [("", f"port {k + 1}", z0[k], v) for k, (v, _) in enumerate(view.ends().values())]
    if view.paired:
        drives = zip(view.pairs, view.ends("dd").values(), strict=True)
        places += [("dd", f"ports {p}, {n}", 2 * z0[p - 1], v) for (p, n), (v, _) in drives]
    vectors, until = np.array([place[3] for place in places]), window(delay, rise)

    def reflections(f: Array) -> Array:
        return (model.response(f) @ vectors.T * vectors.T).sum(axis=1)

    max_points = max(4000, int(initial_points(rise, until, f_max)))
    step = converge_step(reflections, rise, until, f_max, max_points)
    ohms: dict[str, dict[str, Array]] = {}
    for (mode, name, _, _), trace in zip(
        places, step.ohms(np.array([place[2] for place in places])).T, strict=True
    ):
        ohms.setdefault(mode, {})[name] = trace
    return Traces(step.time, rise, ohms, {"": float(z0.max()), "dd": 2 * float(z0.max())})
