"""A line as a ladder of series and shunt elements, whose fields give every derivative of S.

The elements are the stages of a fourth-order splitting: S6 of Blanes and Moan, J. Comput. Appl.
Math. 142, 2002. By reciprocity, a change in S_ij is half the sum of dz I_i I_j - dy V_i V_j over
them, where i and j name the driven port. For a ladder that is exact.
"""

import numpy as np

from ..solver.common import Array, Pair
from ..solver.integration.transfer import from_blocks, inverse

_A = np.array([0.0792036964311957, 0.353172906049774, -0.0420650803577195])
_B = np.array([0.209515106613362, -0.143851773179818])
STAGES = 13  # of a step
_SERIES = np.arange(STAGES) % 2 == 0
_SHARES = np.empty(STAGES)
_SHARES[_SERIES] = np.r_[_A, 1 - 2 * _A.sum(), _A[::-1]]
_SHARES[~_SERIES] = np.r_[_B, [0.5 - _B.sum()] * 2, _B[::-1]]
# A series element lies at the sum of the shunt shares before it, and the other way round.
_PLACES = np.where(_SERIES, np.cumsum(_SHARES * ~_SERIES), np.cumsum(_SHARES * _SERIES))


def stages(edges: Array) -> Pair:
    """The position of each element and the length that it represents, for steps between `edges`."""
    h = np.diff(edges)[:, None]
    inside = _PLACES.clip(1e-10, 1 - 1e-10)  # a jump at an edge belongs to neither side
    return (edges[:-1, None] + h * inside).ravel(), (h * _SHARES).ravel()


def is_series(count: int) -> Array:
    return _SERIES[np.arange(count) % STAGES]


def solve(elements: Array, z0: Array) -> Pair:
    """S (F, 2n, 2n) and the fields (X, F, n, 2n) of `elements` (X, F, n, n), in ohms or siemens.

    z0 is (2n,) or (F, 2n). A field is the current through a series element or the voltage across
    a shunt one, for a unit wave into each port. For stability, each is computed starting from the
    end opposite the driven port.
    """
    count, frequencies, n, _ = elements.shape
    root = np.sqrt(np.broadcast_to(z0, (frequencies, 2 * n)) + 0j)
    driven = np.stack([root[:, :n], root[:, n:]])[..., None]
    v, i = driven[::-1] * np.eye(n), np.eye(n) / driven[::-1]
    both = np.stack([elements[::-1], elements], axis=1)  # the near ports are driven, and the far
    product, fields = np.multiply if n == 1 else _product, np.empty_like(both)
    for k, series in enumerate(is_series(count).tolist()):
        if series:
            fields[k] = i
            v += product(both[k], i)
        else:
            fields[k] = v
            i += product(both[k], v)
    through = inverse((v / driven + i * driven) / 2)
    back = product((v / driven - i * driven) / 2, through)
    fields = product(fields, through)
    fields[is_series(count), 1] *= -1  # these currents flow toward the near end
    s = from_blocks(back[0], through[1], through[0], back[1])
    return s, np.concatenate([fields[::-1, 0], fields[:, 1]], axis=-1)


def _product(a: Array, b: Array) -> Array:
    """The matrix product. For 2 x 2 matrices, this is several times quicker than `@`."""
    if a.shape[-1] > 2:
        return a @ b
    return a[..., :1] * b[..., :1, :] + a[..., 1:] * b[..., 1:, :]


def sensitivities(fields: Array, out: Array, into: Array) -> Array:
    """The derivative (X, M, n, n) of out[m] @ S[m] @ into[m] by each element.

    `fields` is (X, M, n, 2n), and the weights of the ports are (M, 2n).
    """
    a, b = (np.einsum("xmip,mp->xmi", fields, ports) for ports in (out, into))
    a *= np.where(is_series(len(fields)), 0.5, -0.5)[:, None, None]
    return a[..., :, None] * b[..., None, :]
