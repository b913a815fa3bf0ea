"""The figures that a network's report opens with: of a load, a two-port or a divider."""

from collections.abc import Iterator

import numpy as np

from ...adapters.columns import decibels
from ...adapters.common import Array
from .canvas import NOISE_DB
from .figures import (
    Bands,
    Headline,
    line_figures,
    loss,
    pass_bands,
    sample_bands,
    with_unit,
    worst_level,
)
from .view import View

_MATCHED_DB = -15
_FED = 0.25  # of the strongest output's wave. A port that gets less is isolated


def network_figures(view: View) -> Iterator[Headline]:
    if view.data.ports == 1:
        return _load_figures(view)
    if view.data.ports == 2 or view.coupled:
        return line_figures(view, _above_dc_block(view))
    return _divider_figures(view)


def _place(f: float) -> str:
    return with_unit(f, "Hz") if f else "DC"


def _above_dc_block(view: View) -> Bands:
    """The band in which a path that is blocked at DC has opened. Empty for any other path."""
    f, paths = view.values(view.paths("dd" if view.paired else ""))
    if not paths:
        return []
    size = abs(np.array([*paths.values()])).min(axis=0)
    low = f[(size >= 0.995 * size.max()).argmax()]
    return [(low, f[-1])] if size[0] < 0.1 * size.max() and low < 0.1 * f[-1] else []


def _load_figures(view: View) -> Iterator[Headline]:
    ends = view.ends()
    bands = pass_bands(view, {}, ends)
    where = ", in the goals' pass band" if bands else ""
    level, place = worst_level(view, ends, bands, 1)
    yield Headline("Worst return loss", loss(level), place + where)
    f, (s,) = sample_bands(view, ends, bands)
    worst, best = abs(s).max(), int(abs(s).round(9).argmin())
    vswr = f"{(1 + worst) / (1 - worst):.2f}" if worst < 0.98 else "over 99"
    yield Headline("Worst VSWR", vswr, place + where)
    at = f"at {_place(f[best])}"
    yield Headline("Best return loss", loss(float(decibels(s)[best])), f"S11 {at}{where}")
    value = "open"
    if abs(1 - s[best]) > 1e-6:
        z = view.data.z0[0] * (1 + s[best]) / (1 - s[best])
        real, imaginary = np.round([z.real, z.imag], 2) + 0
        value = f"{real:.4g} {'-' if imaginary < 0 else '+'} j{abs(imaginary):.3g} ohm"
    yield Headline("Input impedance", value, at)


def _divider_figures(view: View) -> Iterator[Headline]:
    """How the wave into the common port is shared, and how well the other ports keep apart."""
    common, paths, ends = view.common_port, view.paths(), view.ends()
    others = [k for k in range(view.data.ports) if k != common]
    bands, where = _working_band(view)
    f, s = sample_bands(view, paths, bands)
    s = s[:, f.argsort()]
    size, names = abs(s).mean(axis=1), np.array([*paths])
    wanted = np.isin(names, [goal.s for goal in view.goals if goal.min_db is not None])
    fed = wanted | (size >= _FED * size.max())
    levels = decibels(s[fed]).clip(NOISE_DB)
    listed = ", ".join(names[fed]) if fed.sum() < 4 else f"{fed.sum()} paths from port {common + 1}"
    yield Headline("Split", _range(levels, 2, " dB"), listed + where)
    if fed.sum() > 1 and levels.min() > NOISE_DB:
        detail = "the most that the outputs differ"
        if fed.sum() == 2:
            first, second = s[fed]
            phase = np.unwrap(np.angle(first / second, deg=True).round(3), period=360)
            phase *= np.sign(phase.mean()) or 1
            detail += f"; {_range(phase, 1, '°')} apart in phase"
        yield Headline("Balance", f"{np.ptp(levels, axis=0).max():.2f} dB", detail)
    outputs = [k for k, is_fed in zip(others, fed, strict=True) if is_fed]
    apart = [(k, common) for k in others if k not in outputs]
    apart += [(i, j) for i in outputs for j in outputs if i > j]
    level, place = worst_level(view, view.single(apart), bands, 1)
    yield Headline("Worst isolation", loss(level), place)
    level, place = worst_level(view, ends, bands, 1)
    if (own := worst_level(view, view.single([(common, common)]), bands, 1)[0]) < level - 0.1:
        place += f"; {loss(own)} at port {common + 1}"
    yield Headline("Worst return loss", loss(level), place if level > NOISE_DB else "matched")


def _working_band(view: View) -> tuple[Bands, str]:
    """That of the goals, or else the widest in which the common port is matched, and its words."""
    paths, ends = view.paths(), view.ends()
    passing = [(g.low, g.high) for g in view.goals if g.s in paths and g.min_db is not None]
    if bands := passing or pass_bands(view, {}, ends):
        return bands, "; all in the goals' pass band"
    port = view.common_port
    f, values = view.values(view.single([(port, port)]))
    matched = decibels(*values.values()) < _MATCHED_DB
    if matched.all() or not matched.any():
        return [], "; all over the whole band"
    changes = np.flatnonzero(np.diff(np.r_[False, matched, False]))
    runs = zip(f[changes[::2]], f[changes[1::2] - 1], strict=True)
    low, high = max(runs, key=lambda run: (run[1] - run[0]) / max(run[1], 1))
    return [(low, high)], (
        f"; all from {_place(low)} to {_place(high)}, where port {port + 1} is matched to "
        f"{-_MATCHED_DB} dB"
    )


def _range(values: Array, digits: int, unit: str) -> str:
    ends = (f"{round(end, digits) + 0:.{digits}f}" for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends)) + unit
