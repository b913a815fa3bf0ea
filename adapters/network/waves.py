"""Renormalisation and mixed modes. S is (F, P, P); references are in ohms.

scikit-rf converts through Z-parameters, which a through connection does not have. These functions
convert through the port voltages and currents, which every network has.
"""

from collections.abc import Sequence

import numpy as np

from ..common import Array, DataError

Mode = tuple[str, tuple[int, ...]]  # "D", "C" or "S", and its ports counted from 1
IMPEDANCE_RATIO = {"D": 2, "C": 0.5, "S": 1}  # of a mode's reference to that of its ports


def s_from_vi(v: Array, i: Array, z0: Array) -> Array:
    """Power-wave S on real z0 (P,), from port V and I of P excitations (columns)."""
    root = np.sqrt(z0)[:, None]
    try:
        return np.linalg.solve((v / root + i * root).mT, (v / root - i * root).mT).mT
    except np.linalg.LinAlgError:
        raise DataError("the data has no S-parameters on these references. Check it") from None


def renormalise(s: Array, old: Array, new: Array, definition: str = "traveling") -> Array:
    """S on real references `new` (P,), from S on `old` (P,) or (F, P), which may be complex.

    The wave definitions differ only on complex references: "power" is Kurokawa's, "pseudo" is
    Marks and Williams's, and "traveling" is that of a field solver's modes.
    """
    z, a = old[..., :, None] + 0j, np.eye(s.shape[1])
    if not np.isfinite(z).all() or (z.real < 0).any() or (z == 0).any():
        raise DataError("a port impedance is zero, negative or not finite. Correct it")
    if definition == "traveling":
        return s_from_vi(np.sqrt(z) * (a + s), (a - s) / np.sqrt(z), new)
    if not z.real.all():
        raise DataError(f"{definition} waves need port impedances with a real part. Correct them")
    root = np.sqrt(z.real)
    if definition == "power":
        return s_from_vi((z.conj() * a + z * s) / root, (a - s) / root, new)
    return s_from_vi((a + s) * abs(z) / root, (a - s) * abs(z) / (z * root), new)


def to_fixed_references(
    s: Array, z0: Array, fallback: Array, definition: str
) -> tuple[Array, Array, list[str]]:
    """Return S on real, constant references, those references, and any note for the user.

    If `z0` (F, P) is complex or changes with frequency, S is renormalised to `fallback` (P,).
    """
    fixed = z0[0].real
    if (fixed > 0).all() and (abs(z0 - fixed) <= 1e-12 * fixed).all():
        return s, fixed, []
    note = (
        "the port impedances are complex or change with frequency, so the data was renormalised "
        f"to {ohms(fallback)} ({definition} waves)"
    )
    return renormalise(s, z0, fallback, definition), fallback, [note]


def ohms(z0: Array) -> str:
    """The references as text, with one value if all are equal."""
    shown = z0[:1] if (z0 == z0[0]).all() else z0
    return ", ".join(f"{z:.6g}" for z in shown) + " ohm"


def list_modes(pairs: Sequence[Sequence[int]], ports: int) -> list[Mode]:
    """The differential modes, then the common modes, then the ports that are in no pair."""
    paired = [port for pair in pairs for port in pair]
    distinct = len(set(paired) & set(range(1, ports + 1))) == len(paired)
    if not pairs or not distinct or any(len(pair) != 2 for pair in pairs):
        raise DataError(
            f"pairs = {list(pairs)}. Give pairs of ports from 1 to {ports}, each port at most once"
        )
    modes: list[Mode] = [(kind, tuple(pair)) for kind in "DC" for pair in pairs]
    return modes + [("S", (port,)) for port in range(1, ports + 1) if port not in paired]


def mode_matrix(modes: Sequence[Mode], z0: Array) -> Array:
    """The orthogonal M for which mixed-mode S is M S M^T (Touchstone 2.1, [Mixed-Mode Order])."""
    matrix = np.zeros((len(modes), len(z0)))
    for row, (kind, ports) in zip(matrix, modes, strict=True):
        index = np.array(ports) - 1
        if (z0[index] != z0[index[0]]).any():
            raise DataError(f"ports {ports} are a pair on unequal references. Renormalise first")
        row[index] = {"D": [0.5**0.5, -(0.5**0.5)], "C": 0.5**0.5, "S": 1}[kind]
    return matrix


def mode_name(mode: Mode) -> str:
    """A mode's name in Touchstone, like D1,2."""
    return mode[0] + ",".join(map(str, mode[1]))


def entry_name(row: int, column: int, modes: str = "") -> str:
    """Like S21, S10,2 or Sdd21, from indices that count from 0."""
    return f"S{modes}{row + 1}{',' if max(row, column) > 8 else ''}{column + 1}"
