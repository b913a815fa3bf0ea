"""Non-uniform transmission lines to Touchstone, HDF5 and passive, checked SPICE subcircuits.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, solver/ and adapters/ lie beside this folder; in a wheel they lie inside it.
if not Path(__file__).with_name("solver").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

if TYPE_CHECKING:
    from .adapters.macromodel.model import Macromodel
    from .along import Fields, fields, profile
    from .checking import check, verify
    from .coupling import crosstalk, mixed_mode
    from .design.model import Design
    from .design.reader import build_design, load_design
    from .errors import InputError
    from .library import Library, Model
    from .modelling import fit
    from .networks import read_touchstone, write_touchstone
    from .pipeline import Export, export
    from .solution import Solution, solve
    from .sweeping import Sweep, sweep

__all__ = [
    "Design",
    "Export",
    "Fields",
    "InputError",
    "Library",
    "Macromodel",
    "Model",
    "Solution",
    "Sweep",
    "build_design",
    "check",
    "crosstalk",
    "export",
    "fields",
    "fit",
    "load_design",
    "mixed_mode",
    "profile",
    "read_touchstone",
    "solve",
    "sweep",
    "verify",
    "write_touchstone",
]

# Each is imported on first use, so that `nutl --help` loads no numerical library.
_HOMES = {
    "adapters.macromodel.model": ("Macromodel",),
    "along": ("Fields", "fields", "profile"),
    "checking": ("check", "verify"),
    "coupling": ("crosstalk", "mixed_mode"),
    "design.model": ("Design",),
    "design.reader": ("build_design", "load_design"),
    "errors": ("InputError",),
    "library": ("Library", "Model"),
    "modelling": ("fit",),
    "networks": ("read_touchstone", "write_touchstone"),
    "pipeline": ("Export", "export"),
    "solution": ("Solution", "solve"),
    "sweeping": ("Sweep", "sweep"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
