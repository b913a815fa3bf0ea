"""A model with delays as plain arrays, which format version 2 adds. See docs/formats.md."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from ..common import Array, DataError
from ..macromodel.model import Block, CascadeModel
from ..macromodel.terms import Terms


def has_blocks(group: Any) -> bool:
    """Whether the HDF5 group of a model holds one with delays."""
    if not isinstance(group, h5py.Group):
        return False
    model = group.get("macromodel", getlink=True)  # a link is not followed
    return isinstance(model, h5py.HardLink) and "blocks" in group["macromodel"]


def block_arrays(model: CascadeModel) -> dict[str, Array]:
    blocks = {
        f"blocks/{k}/{name}": array
        for k, block in enumerate(model.blocks)
        for name, array in {"waves": block.waves, **vars(block.terms)}.items()
    }
    orders = np.array([len(block.terms.poles) for block in model.blocks])
    return {"z0": model.z0, "ends": model.ends, "orders": orders, **blocks}


def from_blocks(arrays: Mapping[str, Array], **figures: Any) -> CascadeModel:
    def require(name: str, holds: object, fault: str) -> None:
        if not holds:
            raise DataError(f"macromodel/{name} {fault}. Restore it, or export the model again")

    def array(name: str, kinds: str, *shape: int) -> Array:
        """`kinds` are NumPy's letters for types. A size of -1 may be any."""
        require(name, name in arrays, "is missing")
        found = arrays[name]
        sizes = zip(found.shape, shape, strict=False)
        fits = found.ndim == len(shape) and all(wanted in (size, -1) for size, wanted in sizes)
        require(name, fits, f"has the shape {found.shape}, which does not suit the other arrays")
        require(name, found.dtype.kind in kinds, "holds the wrong type of value")
        require(name, np.isfinite(found).all(), "holds a value that is not finite")
        return found

    def block(at: str, order: int) -> Block:
        waves = array(f"{at}/waves", "iuf", 2, ports // 2, ports // 2)
        require(f"{at}/waves", np.linalg.matrix_rank(waves).min() == ports // 2, "is singular")
        delays, poles = array(f"{at}/delays", "iuf", -1), array(f"{at}/poles", "fc", order)
        require(f"{at}/delays", len(delays) and delays.min() >= 0, "is empty or negative")
        require(f"{at}/poles", (poles.real < 0).all(), "holds a pole that is not stable")
        residues = array(f"{at}/residues", "fc", len(delays), len(poles), ports, ports)
        constant = array(f"{at}/constant", "iuf", len(delays), ports, ports)
        return Block(waves, Terms(delays, poles, residues, constant))

    ports = len(z0 := array("z0", "iuf", -1))
    require("z0", ports and ports % 2 == 0 and z0.min() > 0, "is not a reference for each end")
    ends, orders = array("ends", "iu", ports), array("orders", "iu", -1).tolist()
    require("ends", sorted(ends) == [*range(ports)], "does not name each end once")
    held = {name.split("/")[1] for name in arrays if name.startswith("blocks/")}
    require("blocks", 0 < len(held) == len(orders), f"has {len(held)} of {len(orders)} blocks")
    blocks = tuple(block(f"blocks/{k}", order) for k, order in enumerate(orders))
    return CascadeModel(**figures, blocks=blocks, z0=z0, ends=ends)
