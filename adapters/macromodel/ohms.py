"""The aim in ohms of any network: its impedances, and their real parts, within a few percent.

Whatever the ends are, the real part of an impedance is the power that the network absorbs, which is
an eigenvalue of I - S^H S. An impedance near an open or a short is a singular value of I - S or of
I + S. So S may err by a share of the smallest of these sizes.

A size counts only above a threshold: where it is clear of the noise, where a loss leaves a Q under
HIGHEST_Q, and where an open or a short is no mere resonance. Below that the aim fades away, so a
lossless line is not asked to be exactly lossless.
"""

from dataclasses import dataclass

import numpy as np

from ..common import Array
from ..network.samples import Samples, singular_values

HIGHEST_Q = 1000
DESIGN_FLOOR, DATA_FLOOR = 2e-4, 2e-5  # on 50 ohm: 2.5 and 0.25 milliohm, or 0.5 and 5 megohm
_SHARE = 0.012  # of a size; its relative error can be four times this
_RESONANT = 0.25  # of f |dS/df|; a smaller size only passes through zero
_HIDDEN = 0.1  # a larger size is as good as the tolerance on S makes it


@dataclass(frozen=True, eq=False)
class OhmAim:
    f: Array  # (F,) Hz
    loss: Array  # (F,): the threshold for absorbed power
    extreme: Array  # (F,): the threshold for nearness to an open or a short
    allowed: Array  # (F,): the error of S

    def allowed_at(self, f: Array) -> Array:
        return np.exp(np.interp(f, self.f, np.log(self.allowed)))[:, None, None]

    def errors(self, at: Samples, ours: Array) -> tuple[Array, Array]:
        """The relative errors (F,) of `ours` in the impedances, and in their real parts.

        They are NaN where no size is both above its threshold and hidden by an error of S.
        """
        one, loss, extreme = (
            np.eye(at.ports),
            *(np.interp(at.f, self.f, t) for t in (self.loss, self.extreme)),
        )
        absorbed = one - at.s.conj().mT @ at.s
        sizes, v = np.linalg.eigh(absorbed)
        real = _relative(v, one - ours.conj().mT @ ours - absorbed, v, sizes, loss)
        whole, near = np.full(len(at.f), np.nan), extreme < _HIDDEN
        for sign in (-1, 1):
            u, sizes, vh = np.linalg.svd(one + sign * at.s[near])
            found = _relative(u, (ours - at.s)[near], vh.conj().mT, sizes, extreme[near])
            whole[near] = np.fmax(whole[near], found)
        return whole, real


def ohm_aim(data: Samples, floor: Array | float, tol: float) -> OhmAim:
    """`floor` is the smallest size that counts. A looser tolerance loosens the aim with it."""
    moves = abs(np.diff(data.s, axis=0)).max(axis=(1, 2)) / np.diff(data.f)
    pace = data.f * np.minimum(np.append(moves, np.inf), np.append(np.inf, moves))
    loss, extreme = np.maximum(pace / HIGHEST_Q, floor), np.maximum(_RESONANT * pace, floor)
    size = _faded(1 - singular_values(data.s) ** 2, loss).min(axis=1)
    near = extreme < _HIDDEN
    for sign in (-1, 1):
        sizes = singular_values(np.eye(data.ports) + sign * data.s[near])
        size[near] = np.minimum(size[near], _faded(sizes, extreme[near]).min(axis=1))
    return OhmAim(data.f, loss, extreme, _SHARE * max(1, tol / 1e-3) * size)


def floor_for(uncertainty: Array) -> Array:
    """The smallest size that counts in data whose S is uncertain by that much."""
    return np.maximum(uncertainty / _SHARE, DATA_FLOOR)


def _faded(sizes: Array, threshold: Array) -> Array:
    """Each size (F, P), or more where it is below its threshold (F,)."""
    return np.maximum(sizes, threshold[:, None] ** 2 / sizes.clip(1e-15))


def _relative(u: Array, change: Array, v: Array, sizes: Array, threshold: Array) -> Array:
    """The largest entry of a change, between singular vectors and in units of their sizes."""
    scale = _faded(sizes, threshold) ** -0.5
    worst = (abs(u.conj().mT @ change @ v) * scale[:, :, None] * scale[:, None]).max(axis=(1, 2))
    return np.where(((sizes > threshold[:, None]) & (sizes < _HIDDEN)).any(axis=1), worst, np.nan)
