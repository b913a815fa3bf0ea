"""n strips side by side, from quasi-static field solutions interpolated along the section."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..common import C0, EPS0, MU0, Array
from ..electrostatics import boundary
from ..profiles import chebyshev
from ..profiles.panels import resolve
from ..profiles.shapes import Profile, Value, sample
from . import materials
from .base import Pair, Planar, higher_mode, key, validity
from .microstrip import dispersed_permittivity

_ACCURACY = 1e-6  # of the interpolation, relative to the largest entry of a matrix
_SKIN_ACCURACY = 1e-4
_MOST_WORK = 20_000  # field solutions x conductors^2


@dataclass(frozen=True, kw_only=True)
class Coupled(Planar):
    """The wave is taken to be quasi-TEM, so there is no modal dispersion.

    Dielectric loss is first order in the change of permittivity, which keeps it causal. Skin loss
    of strips and planes is by the incremental inductance rule (Wheeler, Proc. IRE 30(9), 1942).
    """

    widths: Array = key("m", form="list")
    gaps: Array = key("m", (), form="list")
    solved: Array  # (..., 4, n, n): C in air, C, dC / d er, and squares of skin per metre

    @staticmethod
    def in_air(widths: Array, gaps: Array, thickness: float, height: float) -> Array:
        raise NotImplementedError

    @classmethod
    def filled(cls, geometry: tuple[Array, Array, float, float], er: float, air: Array) -> Pair:
        """C / eps0, and its derivative by er."""
        return er * air, air

    @classmethod
    def derive(cls, values: Mapping[str, Value], x: Array, breaks: Array) -> dict[str, Value]:
        given = [values[name] for name in ("widths", "gaps", "thickness", "height", "er")]
        n, lossy = sample(given[0], x[:1]).shape[1], values["conductivity"] is not None

        def rows(at: Array) -> Array:
            return np.hstack([sample(value, at).reshape(len(at), -1) for value in given])

        def solve(row: Array) -> Array:
            return cls._solution(row[:n], row[n:-3], row[-3], row[-2], row[-1], lossy)

        return {"solved": _along(solve, rows, x, breaks, n)}

    @classmethod
    def _solution(
        cls, widths: Array, gaps: Array, thickness: float, height: float, er: float, lossy: bool
    ) -> Array:
        air = cls.in_air(widths, gaps, thickness, height)
        squares = np.zeros_like(air)
        if lossy:
            # A knife edge has no finite skin loss, so a strip without a thickness is lent one.
            t = thickness or 0.01 / ((1 / widths).mean() + 1 / height)
            step = 1e-3 / (1 / t + (1 / widths).sum() + (1 / gaps).sum() + 1 / height)
            worn, grown = (
                np.linalg.inv(cls.in_air(widths - d, gaps + d, t - d, height + d))
                for d in (step, -step)
            )
            squares = (worn - grown) / step
        return np.stack([air, *cls.filled((widths, gaps, thickness, height), er, air), squares])

    def zy(self, w: Array) -> Pair:
        air, c, slope, squares = np.moveaxis(self.solved, -3, 0)
        change = (self.permittivity(w) - self.er)[..., None, None]
        jw, shape = 1j * w[:, None, None], np.linalg.inv(air)
        z = jw * MU0 * (shape + shape.mT) / 2
        return z + self._metal(w, squares), jw * EPS0 * (c + change * slope)

    def _metal(self, w: Array, squares: Array) -> Array:
        """Each pattern of current passes from its DC resistance into skin effect on its own."""
        surface = self.surface_impedance(w)[..., None]
        if self.conductivity is None or not self.thickness.any():
            return surface[..., None] * squares
        root = 1 / np.sqrt((self.conductivity * self.thickness)[..., None] * self.widths)
        ratios, patterns = np.linalg.eigh(squares / root[..., :, None] / root[..., None, :])
        patterns = patterns * root[..., :, None]
        each = materials.conductor_impedance(np.ones(1), surface * ratios)
        return (patterns * each[..., None, :]) @ patterns.mT

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        height, narrowest = self.height[..., None], self.widths.min(axis=-1, keepdims=True)
        ranges = [("width / height", self.widths / height, 0.01, 100.0)]
        if self.gaps.size:
            ranges.append(("gap / width", self.gaps / narrowest, 0.005, np.inf))
        yield from validity("field solver's", *ranges)
        across = (2 * self.widths.max(axis=-1) + self.height) * np.sqrt(self.er)
        yield from higher_mode(C0 / np.maximum(across, self._upright_mode()), f_max)

    def _upright_mode(self) -> Array:
        """The free-space wavelength at which a mode fits into the height."""
        return 2 * self.height * np.sqrt(self.er)


@dataclass(frozen=True, kw_only=True)
class CoupledStripline(Coupled):
    """Strips midway between planes `height` apart."""

    in_air = staticmethod(boundary.between_planes)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if (ratio := (self.thickness / self.height).max()) >= 0.99:
            yield f"thickness is {ratio:.3g} of height, so the strips touch the planes. Thin them"


@dataclass(frozen=True, kw_only=True)
class CoupledMicrostrip(Coupled):
    """Strips on a grounded substrate, with air above."""

    in_air = staticmethod(boundary.over_ground)

    @classmethod
    def filled(cls, geometry: tuple[Array, Array, float, float], er: float, air: Array) -> Pair:
        step = 1e-5  # an imaginary step gives the derivative with no cancellation
        c = boundary.on_substrate(*geometry, er + 1j * step)
        return c.real, c.imag / step

    def _upright_mode(self) -> Array:
        return 4 * self.height * np.sqrt(self.er - 1)

    def cautions(self, f_max: float) -> Iterator[str]:
        yield from super().cautions(f_max)
        # The even mode disperses most, about as one strip of all the widths would.
        u, f = self.widths.sum(axis=-1) / self.height, np.geomspace(f_max / 1000, f_max, 150)
        static = (self.er + 1) / 2 + (self.er - 1) / (2 * np.sqrt(1 + 12 / u))
        dispersed = dispersed_permittivity(u, f * self.height * 1e-6, self.er, static)
        slower = np.sqrt(dispersed / static).reshape(-1, len(f)).max(axis=0) - 1
        if slower[-1] > 0.005:
            yield (
                f"modal dispersion is left out, and starts to matter at about "
                f"{f[np.argmax(slower > 0.005)] / 1e9:.2g} GHz: at the top of the band the even "
                f"mode is about {slower[-1]:.1%} slower than in the model"
            )


def _along(
    solve: Callable[[Array], Array], rows: Callable[[Array], Array], x: Array, breaks: Array, n: int
) -> Value:
    """`solve` at every position, from a few of them. `rows` gives the geometry (X, M) at x (X,)."""
    table = rows(x)
    first, spread = solve(table[0]), np.ptp(table, axis=0) / (table.max(axis=0) + 1e-300)
    if spread.max() < 1e-12:
        return first
    scale = abs(first).max(axis=(1, 2), keepdims=True) + 1e-300
    scale[-1] *= _SKIN_ACCURACY / _ACCURACY

    # If all dimensions move in step, one of them fixes the cross-section, however it winds along x.
    lead = table[:, spread.argmax()]
    low, high = table[lead.argmin()], table[lead.argmax()]

    def in_step(size: Array) -> Array:
        return low + np.multiply.outer((size - lead.min()) / np.ptp(lead), high - low)

    single = np.allclose(in_step(lead), table, rtol=1e-9, atol=0)
    if single:
        edges = np.log([lead.min(), lead.max()])
    else:
        edges = resolve(lambda at: np.log(rows(at) + 1e-300), breaks, x).edges

    def scaled(t: float) -> Array:
        row = in_step(np.exp(t)) if single else rows(np.array([t]))[0]
        return np.asarray(solve(row) / scale).ravel()

    fitted = chebyshev.interpolate(scaled, edges, _ACCURACY, max(_MOST_WORK // n**2, 150))

    def at(x: Array) -> Array:
        t = np.log(rows(x)[:, spread.argmax()]) if single else x
        return fitted(t).reshape(len(x), *first.shape) * scale

    return Profile(at)
