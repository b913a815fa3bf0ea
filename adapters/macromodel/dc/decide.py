"""Decide what data is at DC, before it is fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...common import Array
from ...network.samples import Samples, largest_singular_value, noise_of, singular_values
from .circuit import Forest, find_wires, hybrid_at_dc, hybrid_matrix, scattering
from .echoes import extrapolate_to_dc
from .trends import extrapolate, has_capacitor

# "rough": the paths are plain, but a resistance has fallen to under half of the first sample's.
Certainty = Literal["solved", "given", "firm", "rough", "unknown"]

_MAX_SAMPLES = 200  # of the lowest decade
_SHORT = 1.6  # radians from DC, up to which a network is a lumped circuit
_ONE_POLE = 1.2  # radians; one pole turns S by no more than 1 below any frequency
_STRONG = 0.3  # an entry of S whose phase can be followed
_REAL = 0.4  # radians; a path that conducts has about no phase at DC
_MEASURED, _CALIBRATION = 2e-5, 1e-3  # data with more noise is taken to err by this much at least
_ALONG_DELAY = 0.025  # the error of S that is carried to DC along a delay


@dataclass(frozen=True, eq=False)
class Dc:
    s: Array | None  # (P, P); None if it is left to the fit
    certainty: Certainty
    blocked: bool = False  # a through path grows like 1 / f toward the first sample
    below: Samples | None = None  # guesses from 0 Hz to the first sample, along the data's delays


def decide_dc(data: Samples, z0: Array, passive: bool) -> Dc:
    """The data's row for 0 Hz, or else the circuit of resistors that its lowest samples imply.

    Where they imply none, no port is joined to anything, since a false path does the most harm.
    """
    below = extrapolate_to_dc(data)
    if not data.f[0]:
        return Dc(data.s[0], "given", below=below)
    count = max(int((data.f <= 10 * data.f[0]).sum()), min(len(data.f), 30))
    low = data[np.unique(np.geomspace(1, count, _MAX_SAMPLES).round().astype(int) - 1)]
    skew, gain = abs(low.s - low.s.mT)[:5].max(), largest_singular_value(low.s[:5]).max() - 1
    if max(skew, gain) > 0.1:  # no circuit of resistors is one-way, or active
        return Dc(np.eye(data.ports) if passive else None, "unknown")
    low = Samples(low.f, (low.s + low.s.mT) / 2)
    phase, turn = _phases(low)
    short = low[turn + abs(phase - phase[0]).max(axis=1, initial=0) < _SHORT]
    if len(short.f) < 5 or turn > _ONE_POLE:
        if found := _along_delay(data, low, z0, below):
            return found
        if turn > _ONE_POLE or len(low.f) < 3:
            return Dc(np.eye(data.ports), "unknown")
    noise = float(noise_of(data.s[:30])[0].max())
    uncertainty = max(noise, skew, gain, _CALIBRATION * (noise > _MEASURED))
    found = _as_circuit(low[np.arange(max(len(short.f), 3))], z0, uncertainty)
    return replace(found, below=below) if below and abs(below.s[0] - found.s).max() < 0.1 else found


def _phases(low: Samples) -> tuple[Array, float]:
    """The phases (F, K) of the strong entries, and the most that one turns below them."""
    size = abs(low.s[:3]).min(axis=0)
    strong = low.s[:, size >= min(_STRONG, size.max() / 2)]
    phase = np.unwrap(np.angle(strong), axis=0)
    k = int(np.clip(low.f.searchsorted(1.2 * low.f[0]), 1, len(low.f) - 1))
    turn = abs(phase[k] - phase[0]).max(initial=0) / (low.f[k] / low.f[0] - 1)
    return phase, float(turn)


def _as_circuit(low: Samples, z0: Array, uncertainty: float) -> Dc:
    """Of a network that is electrically short at these samples."""
    forest = find_wires(low, z0, uncertainty)
    hybrid, n = hybrid_matrix(low.s, z0, forest), len(forest.wires)
    at_dc = hybrid_at_dc(low.f, hybrid, forest, float(np.median(z0)), uncertainty)
    _take_from_loss(at_dc, forest, low, z0, lambda a, b: _is_line(low.s[0], a, b))
    if not (n or forest.blocked) and singular_values(np.eye(len(z0)) + low.s[:1]).min() < _STRONG:
        return Dc(np.eye(len(z0)), "unknown")  # as of windings that are seen above their resonance
    first, left = hybrid[0].real.diagonal()[:n], at_dc.diagonal()[:n]
    # A wire of a milliohm is as good as none, however rough its value.
    rough = ((left < first / 2) | (left < 3 * uncertainty * z0.max())) & (abs(first) > 1e-3)
    narrow = low.f[-1] < 1.5 * low.f[0]
    certainty: Certainty = "rough" if rough.any() or narrow else "firm"
    return Dc(scattering(at_dc, z0, forest), certainty, forest.blocked)


def _along_delay(data: Samples, low: Samples, z0: Array, below: Samples | None) -> Dc | None:
    """Of lines that are already long at the first sample. None if the data is no such thing."""
    near_dc = low.f[0] <= 4 * (low.f[1] - low.f[0]) or _phases(low)[1] < _SHORT
    if not below and not (near_dc and len(low.f) >= 3):
        return None
    left, blocked = _loss_at_dc(low), np.zeros((data.ports,) * 2, bool)
    if below:
        s = below.s[0].real
    else:
        k = max(int(low.f.searchsorted(1.5 * low.f[0])), 1) if low.f[-1] > 1.5 * low.f[0] else -1
        phase = np.unwrap(np.angle(low.s), axis=0)
        through = (abs(low.s[0]) > _STRONG) & ~np.eye(data.ports, dtype=bool)
        blocked[through] = has_capacitor(low.f, -phase[:, through], np.full(through.sum(), 0.02))
        start = np.cos(phase[0] - (phase[k] - phase[0]) / (low.f[k] / low.f[0] - 1))
        if (start[through & ~blocked] < np.cos(_REAL)).any():
            return None
        s = abs(low.s[0]) * start
        scale = np.sqrt(np.exp(-left / 2) / np.linalg.norm(s, axis=0).clip(0.5 * np.exp(-left / 2)))
        joined = ~blocked.any(axis=0)
        s = np.where(np.outer(joined, joined), s * np.outer(scale, scale), np.eye(data.ports))
    guess = Samples(np.zeros(1), ((s + s.T) / 2)[None] + 0j)
    uncertainty = _ALONG_DELAY * min(abs(low.s[0]).max(), 1)
    forest = find_wires(guess, z0, uncertainty)
    hybrid = hybrid_matrix(guess.s, z0, forest)
    at_dc = hybrid_at_dc(guess.f, hybrid, forest, float(np.median(z0)), uncertainty)
    _take_from_loss(at_dc, forest, low, z0, lambda a, b: True)
    return Dc(scattering(at_dc, z0, forest), "rough", bool(blocked.any()), below)


def _loss_at_dc(low: Samples) -> Array:
    """(P,) -ln of the power that leaves for each port's drive. It is smooth however S turns."""
    loss = -np.log(np.linalg.norm(low.s, axis=1).clip(1e-9) ** 2)
    return np.maximum(extrapolate(low.f, loss), 0.01 * abs(loss[0]))


def _is_line(s: Array, a: int, b: int) -> bool:
    """It delays, and reflects far less than an inductor would for that."""
    return bool(np.angle(s[b, a]) < -max(0.1, 2 * abs(s[a, a])))


def _take_from_loss(
    at_dc: Array, forest: Forest, low: Samples, z0: Array, is_line: Callable[[int, int], bool]
) -> None:
    """Set the resistance of each line that leads nowhere else from the power that it absorbs."""
    leaks = dict(zip(forest.floating, at_dc.diagonal()[len(forest.wires) :], strict=True))
    for k, (a, b) in enumerate(forest.wires):
        alone = (forest.nets == forest.nets[a]).sum() == 2 and leaks.get(forest.nets[a]) == 0
        if alone and is_line(a, b):
            loss = _loss_at_dc(low)[[a, b]]  # about R / z0 from either end
            at_dc[k, k] = (loss * z0[[a, b]]).mean() * (1 + loss.mean() / 2)
