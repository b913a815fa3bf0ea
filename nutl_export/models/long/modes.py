"""What the modes of a section say of its delays, before it is solved."""

import numpy as np

from ...adapters.macromodel.delays import PieceModes
from ...solver.integration.modes import end_mode_voltages, modal_propagation, reflection_bandwidth
from ...solver.sections.section import Section

_TOO_WEAK = 8.0  # nepers; what arrives weaker than this has no say in the delay


def modes_of(section: Section, f_max: float, tol: float) -> PieceModes:
    """From DC to `f_max` Hz, for a model whose S is within `tol`."""
    f = f_max * np.geomspace(1e-7, 1, 71)
    here, near = modal_propagation(section, f), modal_propagation(section, f * (1 - 1e-4))
    group = (here - near).imag / (2 * np.pi * f[:, None] * 1e-4)
    heard = (np.maximum.accumulate(here.real) < _TOO_WEAK) | (f == f[0])[:, None]
    last, modes = heard.sum(axis=0) - 1, np.arange(section.conductors)
    # The least slope of the phase between any two frequencies. Loss alone may bend it a little.
    rise = (here.imag + here.real / 2)[:, None] - here.imag
    apart = 2 * np.pi * np.maximum(f[:, None] - f, 1e-30)[..., None]
    slopes = np.where(heard[:, None] & (f[:, None] > f)[..., None], rise / apart, np.inf)
    delays = np.minimum(slopes.min(axis=(0, 1)), group[last, modes])
    left = here.imag - 2 * np.pi * f[:, None] * delays
    turns = np.where(heard, left, 0).max() / (2 * np.pi)
    # Loss and dispersion spread a wave by about a radian for each neper, and two for each turn.
    spread = (0.3 + here.real[last, modes] + 2 * turns) / (2 * np.pi * f[last])
    # The references match the line between the lowest echoes and the highest.
    middle = np.sqrt(f[last.max()] * min(3 / delays.max(), f[last.max()]))
    detail = reflection_bandwidth(section, f_max, here.imag.max(), tol / 20)
    return PieceModes(
        end_mode_voltages(section, middle), delays, spread, f[last.max()], turns, detail
    )
