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
    from .analysis.coupling import crosstalk, mixed_mode
    from .analysis.profile import Fields, fields, profile
    from .design.model import Design
    from .design.reader import build_design, load_design
    from .errors import InputError
    from .families.library import Library, Model
    from .families.sweep import Sweep, sweep
    from .models.verify import check, verify
    from .outputs.export import Export, export
    from .sources.line import fit
    from .sources.networks import read_touchstone, write_touchstone
    from .sources.solution import Solution, solve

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
    "analysis.profile": ("Fields", "fields", "profile"),
    "models.verify": ("check", "verify"),
    "analysis.coupling": ("crosstalk", "mixed_mode"),
    "design.model": ("Design",),
    "design.reader": ("build_design", "load_design"),
    "errors": ("InputError",),
    "families.library": ("Library", "Model"),
    "sources.line": ("fit",),
    "sources.networks": ("read_touchstone", "write_touchstone"),
    "outputs.export": ("Export", "export"),
    "sources.solution": ("Solution", "solve"),
    "families.sweep": ("Sweep", "sweep"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
