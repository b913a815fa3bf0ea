"""A model that is wired from its parts' models, as plain arrays. See docs/formats.md."""

from typing import Any

import numpy as np

from ..common import Array, DataError
from ..macromodel.model import (
    CascadeModel,
    DelayedModel,
    Macromodel,
    PartModel,
    WiredModel,
    terms_of,
)
from .delays import (
    Arrays,
    block_arrays,
    checked_array,
    from_blocks,
    from_terms,
    require,
    term_arrays,
)


def wiring_arrays(model: WiredModel) -> dict[str, Array]:
    distinct = {part: k for k, part in enumerate(dict.fromkeys(part for _, part in model.parts))}
    arrays = {
        "wiring/parts": np.array([distinct[part] for _, part in model.parts]),
        "wiring/nodes": np.concatenate([nodes for nodes, _ in model.parts]),
        "wiring/ports": np.array(model.ports),
        "wiring/z0": model.z0,
    }
    for part, k in distinct.items():
        arrays |= {f"parts/{k}/{name}": array for name, array in _part_arrays(part).items()}
    return arrays


def _part_arrays(part: PartModel) -> dict[str, Array]:
    if isinstance(part.model, CascadeModel):
        return block_arrays(part.model)
    (terms,) = terms_of(part.model)
    return {"z0": part.z0, **term_arrays(DelayedModel(terms, np.inf, False, np.inf))}


def from_wiring(arrays: Arrays, **figures: Any) -> WiredModel:
    which, nodes, ports = (
        checked_array(arrays, f"wiring/{name}", "iu", -1).tolist()
        for name in ("parts", "nodes", "ports")
    )
    z0 = checked_array(arrays, "wiring/z0", "iuf", len(ports))
    require("wiring/z0", ports and z0.min() > 0, "is not a reference for each port")
    require("wiring/parts", which, "is empty")
    held: dict[str, dict[str, Array]] = {}
    for path, array in arrays.items():
        if path.startswith("parts/"):
            k, _, name = path.removeprefix("parts/").partition("/")
            held.setdefault(k, {})[name] = array
    models = {k: _part(k, held.get(str(k), {})) for k in set(which)}
    ends = np.cumsum([len(models[k].z0) for k in which]).tolist()
    require("wiring/nodes", len(nodes) == ends[-1], "does not give a node for each pin")
    require("wiring/nodes", 0 <= min(nodes) <= max(nodes) <= len(nodes), "is out of range")
    require("wiring/ports", set(ports) <= {0, *nodes}, "names a node that no part has")
    pins = (tuple(nodes[a:b]) for a, b in zip([0, *ends], ends, strict=False))
    parts = tuple(zip(pins, (models[k] for k in which), strict=True))
    return WiredModel(parts, tuple(ports), z0, **figures)


def _part(k: int, arrays: Arrays) -> PartModel:
    """The figures of a part are not kept: only those of the whole are."""
    read = from_blocks if "orders" in arrays else from_terms
    try:
        model: Macromodel = read(arrays, max_error=np.inf, passive=False, max_singular_value=np.inf)
        z0 = checked_array(arrays, "z0", "iuf", terms_of(model)[0].constant.shape[1])
        require("z0", len(z0) and z0.min() > 0, "is not a reference for each pin")
    except DataError as error:
        raise DataError(str(error).replace("macromodel/", f"macromodel/parts/{k}/", 1)) from None
    return PartModel(model, z0)
