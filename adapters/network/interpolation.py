"""S between its samples."""

import numpy as np

from ..common import Array, Response
from .delay import usual_step
from .samples import Samples

_TURNS = np.arange(-64, 192) / 256  # in a usual step: the delays that are tried


def interpolate(data: Samples, degree: int = 5) -> Response:
    """A smooth response through two or more samples, for use between the first and the last.

    Each entry is a spline times the delay that leaves it the least change between its samples.
    """
    from scipy.interpolate import make_interp_spline

    f, s = data.f, data.s.reshape(len(data.f), -1)
    tried = _TURNS[np.argsort(abs(_TURNS))] / usual_step(f)
    agreement = np.exp(2j * np.pi * np.outer(tried, np.diff(f))) @ (s[1:] * s[:-1].conj())
    rates = 2j * np.pi * tried[agreement.real.argmax(axis=0)]
    degree = min(degree, len(f) - 1)
    spline = make_interp_spline(f / f[-1], s * np.exp(np.outer(f, rates)), degree)

    def response(at: Array) -> Array:
        values = spline(at / f[-1]) * np.exp(-np.outer(at, rates))
        return values.reshape(len(at), data.ports, data.ports)

    return response
