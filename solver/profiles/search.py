"""Find what lies between the even samples of a section."""

from collections.abc import Callable, Iterable

import numpy as np

from ..common import Array
from .shapes import Profile

_HALVINGS = 10  # of the samples' spacing, to place a zero
_NOTABLE = 1e-2  # of a value: a smaller bump between two samples has no effect to speak of
_MAX_STEP = 0.5  # of a spacing, from one sample to the next
_MAX_SAMPLES = 200_000


def find_narrow_features(profile: Profile, x: Array) -> Array:
    """Positions at which a formula leaves the chord between two of the rising samples x.

    However narrow a pulse is, some part of its formula passes through zero at it, as x - x0 does.
    """
    if not profile.switches:
        return x[:0]
    zeros = np.unique(np.concatenate([_zeros(switch, x) for switch in profile.switches]))
    if not len(zeros):
        return zeros
    places = np.r_[zeros, (zeros[1:] + zeros[:-1]) / 2]
    after = x.searchsorted(places)
    low, value, high = (profile.at(at).T for at in (x[after - 1], places, x[after]))
    chord = low + (high - low) * (places - x[after - 1]) / (x[after] - x[after - 1])
    off = abs(value - chord) > _NOTABLE * abs(chord)
    return places[off.reshape(-1, len(places)).any(axis=0)]


def _zeros(function: Callable[[Array], Array], x: Array) -> Array:
    """The two ends of a short interval around each change of sign."""
    above = function(x) > 0
    before = np.flatnonzero(above[1:] != above[:-1])
    low, high = x[before], x[before + 1]
    for _ in range(_HALVINGS if len(before) else 0):
        middle = (low + high) / 2
        same = (function(middle) > 0) == above[before]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    # Stay off the zero itself, where a formula like sin(u) / u has no value.
    inset = (high - low) / 3
    return np.r_[low - inset, high + inset].clip(x[1] / 2**_HALVINGS, x[-1])


def find_passes(spacings: Callable[[Array], Iterable[Array]], x: Array) -> Array:
    """Positions to add to the rising samples x, so that no conductor passes another unseen.

    `spacings` gives `CrossSection.spacings` at positions (X,).
    """
    found, count = [x[:0]], 0
    runs = x[None]  # each row is a run of samples
    while len(runs) and count < _MAX_SAMPLES:
        quick = np.zeros(runs[:, 1:].shape, bool)
        for spacing in spacings(runs.ravel()):
            quick |= abs(np.diff(spacing.reshape(runs.shape))) > _MAX_STEP
        quick &= np.diff(runs) > 1e-10 * x[-1]  # or else it is a jump
        runs = np.linspace(runs[:, :-1][quick], runs[:, 1:][quick], 5, axis=1)
        found.append(runs[:, 1:-1].ravel())
        count += len(found[-1])
    return np.concatenate(found)
