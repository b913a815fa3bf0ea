"""Models with delays as plain arrays, which format versions 2 and 3 add. See docs/formats.md."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from ..common import Array, DataError
from ..macromodel.model import Block, CascadeModel, DelayedModel
from ..macromodel.terms import Terms

Arrays = Mapping[str, Array]  # by their paths below `macromodel`
_VERSIONS = {
    "blocks": 2,
    "terms": 3,
    "wiring": 3,
}  # by the member that marks the form


def version_of(group: Any) -> int:
    """The lowest format version that can hold the model in this HDF5 group."""
    if not isinstance(group, h5py.Group):
        return 1
    if not isinstance(group.get("macromodel", getlink=True), h5py.HardLink):  # none is followed
        return 1
    return max((v for name, v in _VERSIONS.items() if name in group["macromodel"]), default=1)


def block_arrays(model: CascadeModel) -> dict[str, Array]:
    blocks = {
        f"blocks/{k}/{name}": array
        for k, block in enumerate(model.blocks)
        for name, array in {"waves": block.waves, **vars(block.terms)}.items()
    }
    orders = np.array([len(block.terms.poles) for block in model.blocks])
    return {"z0": model.z0, "ends": model.ends, "orders": orders, **blocks}


def from_blocks(arrays: Arrays, **figures: Any) -> CascadeModel:
    def block(at: str, order: int) -> Block:
        waves = checked_array(arrays, f"{at}/waves", "iuf", 2, ports // 2, ports // 2)
        require(f"{at}/waves", np.linalg.matrix_rank(waves).min() == ports // 2, "is singular")
        return Block(waves, checked_terms(arrays, at, order, ports))

    ports = len(z0 := checked_array(arrays, "z0", "iuf", -1))
    require("z0", ports and ports % 2 == 0 and z0.min() > 0, "is not a reference for each end")
    ends, orders = (
        checked_array(arrays, "ends", "iu", ports),
        checked_array(arrays, "orders", "iu", -1).tolist(),
    )
    require("ends", sorted(ends) == [*range(ports)], "does not name each end once")
    held = {name.split("/")[1] for name in arrays if name.startswith("blocks/")}
    require("blocks", 0 < len(held) == len(orders), f"has {len(held)} of {len(orders)} blocks")
    blocks = tuple(block(f"blocks/{k}", order) for k, order in enumerate(orders))
    return CascadeModel(**figures, blocks=blocks, z0=z0, ends=ends)


def term_arrays(model: DelayedModel) -> dict[str, Array]:
    return {f"terms/{name}": array for name, array in vars(model.terms).items()}


def from_terms(arrays: Arrays, **figures: Any) -> DelayedModel:
    ports = checked_array(arrays, "terms/constant", "iuf", -1, -1, -1).shape[1]
    terms = checked_terms(arrays, "terms", -1, ports)
    delays = terms.delays
    require("terms/delays", (delays[1:] > delays[:-1]).all(), "does not rise")
    # The netlist is made from one member of each pair, and `response` from both.
    own, mirrored = (np.argsort(p, kind="stable") for p in (terms.poles, terms.poles.conj()))
    for name, array in {"poles": terms.poles, "residues": terms.residues.swapaxes(0, 1)}.items():
        miss = abs(array[own] - array[mirrored].conj()).max(initial=0)
        paired = miss <= 1e-9 * abs(array).max(initial=0)
        require(f"terms/{name}", paired, "is not in conjugate pairs")
    return DelayedModel(terms, **figures)


def checked_terms(arrays: Arrays, at: str, order: int, ports: int) -> Terms:
    delays = checked_array(arrays, f"{at}/delays", "iuf", -1)
    poles = checked_array(arrays, f"{at}/poles", "fc", order)
    require(f"{at}/delays", len(delays) and delays.min() >= 0, "is empty or negative")
    require(f"{at}/poles", (poles.real < 0).all(), "holds a pole that is not stable")
    residues = checked_array(arrays, f"{at}/residues", "fc", len(delays), len(poles), ports, ports)
    constant = checked_array(arrays, f"{at}/constant", "iuf", len(delays), ports, ports)
    return Terms(delays, poles, residues, constant)


def checked_array(arrays: Arrays, name: str, kinds: str, *shape: int) -> Array:
    """`kinds` are NumPy's letters for types. A size of -1 may be any."""
    require(name, name in arrays, "is missing")
    found = arrays[name]
    sizes = zip(found.shape, shape, strict=False)
    fits = found.ndim == len(shape) and all(wanted in (size, -1) for size, wanted in sizes)
    require(name, fits, f"has the shape {found.shape}, which does not suit the other arrays")
    require(name, found.dtype.kind in kinds, "holds the wrong type of value")
    require(name, np.isfinite(found).all(), "holds a value that is not finite")
    return found


def require(name: str, holds: object, fault: str) -> None:
    if not holds:
        raise DataError(f"macromodel/{name} {fault}. Restore it, or export the model again")
