"""References that owe nothing to the product: closed forms, and SciPy's integrator."""

from itertools import pairwise

import numpy as np
import skrf
from scipy.constants import c as C0
from scipy.integrate import solve_ivp

import nutl_export as nutl


def design(*sections, stop=10e9, start=0, points=41, z0=50, **more):
    frequency = {"start": start, "stop": stop, "points": points}
    return nutl.build_design(frequency=frequency, ports={"z0": z0}, section=list(sections), **more)


def ramp(start, stop, shape="linear", **more):
    return {"shape": shape, "from": start, "to": stop, **more}


def network(f, s, z0=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s, z0=z0, name="dut")


def s_from_transfer(t, z0=50):
    """From T (F, 2n, 2n), which takes [V, I] at the near end to the far end."""
    n = t.shape[1] // 2
    near, root = (
        np.broadcast_to(np.eye(2 * n), t.shape),
        np.sqrt(np.broadcast_to(z0, 2 * n))[:, None],
    )
    v, i = np.hstack([near[:, :n], t[:, :n]]) / root, np.hstack([near[:, n:], -t[:, n:]]) * root
    return (v - i) @ np.linalg.inv(v + i)


def uniform_transfer(impedance, travel):
    """`travel` (F,) is gamma times length."""
    even, odd = np.cosh(travel), np.sinh(travel)
    return np.array([[even, -impedance * odd], [-odd / impedance, even]]).transpose(2, 0, 1)


def uniform_line(f, impedance, delay, z0=50):
    return s_from_transfer(uniform_transfer(impedance, 2j * np.pi * f * delay), z0)


def exponential_taper(f, near, far, length, z0=50):
    """In air. With V = sqrt(Z) u and I = w / sqrt(Z), the equations have constant coefficients."""
    half, phase = np.log(far / near) / 2, 2 * np.pi * f * length / C0
    root = np.sqrt(half**2 - phase**2 + 0j)
    even, odd = np.cosh(root), np.sinc(1j * root / np.pi)
    t = np.array([[even - half * odd, -1j * phase * odd], [-1j * phase * odd, even + half * odd]])
    t = np.diag([far**0.5, far**-0.5]) @ t.transpose(2, 0, 1) @ np.diag([near**-0.5, near**0.5])
    return s_from_transfer(t, z0)


def integrated(zy, edges, f, n=1):
    """T by DOP853, stopping at each of `edges`. zy(x, w) gives Z and Y, with w as (F, 1, 1)."""
    w = 2 * np.pi * f[:, None, None]
    t = np.tile(np.eye(2 * n, dtype=complex), (len(f), 1, 1))

    def slope(x, flat):
        z, y = zy(x, w)
        state = flat.reshape(t.shape)
        return -np.hstack([z @ state[:, n:], y @ state[:, :n]]).ravel()

    for start, stop in pairwise(edges):
        span = start + 1e-15, stop - 1e-15
        t = (
            solve_ivp(slope, span, t.ravel(), "DOP853", rtol=1e-12, atol=1e-14)
            .y[:, -1]
            .reshape(t.shape)
        )
    return t


def air_line(impedance):
    return lambda x, w: (1j * w / C0 * impedance(x), 1j * w / C0 / impedance(x))


def gain(s):
    return np.linalg.svd(s, compute_uv=False).max()


def dense_gain(model, top):
    """The largest singular value, on a grid that also crosses every pole."""
    across = (model.poles.imag[:, None] + model.poles.real[:, None] * np.linspace(-3, 3, 25)) / (
        2 * np.pi
    )
    f = np.r_[
        np.linspace(0, 3 * top, 4000), top * np.geomspace(1e-9, 1e5, 500), abs(across).ravel()
    ]
    return gain(model.response(f))


def one_way(f):
    """A passive 3-port in which every entry differs, so that any mix-up of indices shows."""
    mix = np.array([[0.05, 0.1, 0.5], [0.6, -0.07, 0.15], [0.2, -0.55, 0.09]])
    return mix / (1 + 1j * f[:, None, None] / (1e9 * np.arange(2, 11).reshape(3, 3)))


def echoing_model(impedance=75.0, seconds=2e-9, loss=0.1, corner=3e10):
    """A model with delays, in closed form: a matched line that passes 1 - loss s / (s + corner)."""
    from nutl_export.adapters.macromodel.model import Block, CascadeModel
    from nutl_export.adapters.macromodel.terms import Terms
    from nutl_export.adapters.network.cascade import port_waves

    through = np.array([np.zeros((2, 2)), [[0, 1.0], [1, 0]]])
    terms = Terms(
        np.array([0, seconds]),
        np.array([-corner + 0j]),
        (loss * corner + 0j) * through[:, None],
        (1 - loss) * through,
    )
    block = Block(port_waves(np.full(2, impedance)), terms)
    figures = {"max_error": 0.0, "passive": True, "max_singular_value": 1.0}
    return CascadeModel(**figures, blocks=(block,), z0=np.full(2, 50.0), ends=np.arange(2))


def plain_problem(w, s, tol, dc=None, **more):
    """The fit's problem for samples at w, which ends at 1, with the same error allowed at all."""
    from nutl_export.adapters.macromodel.problem import FitOptions, Paths, Problem
    from nutl_export.adapters.network.samples import Samples

    data, options = Samples(w, s), FitOptions(tol, more.pop("max_order", None))
    paths = Paths.none(data.ports)
    return Problem(data, data, lambda at: np.full(at.s.shape, tol), dc, options, paths, **more)
