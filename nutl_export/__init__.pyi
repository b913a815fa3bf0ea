from .adapters.macromodel.model import Macromodel as Macromodel
from .analysis.coupling import crosstalk as crosstalk
from .analysis.coupling import mixed_mode as mixed_mode
from .analysis.fields import Fields as Fields
from .analysis.fields import fields as fields
from .analysis.profile import profile as profile
from .analysis.quality import check as check
from .design.model import Design as Design
from .design.reader import build_design as build_design
from .design.reader import load_design as load_design
from .errors import InputError as InputError
from .families.library import Library as Library
from .families.library import Model as Model
from .families.shaping.optimise import Optimum as Optimum
from .families.shaping.optimise import optimise as optimise
from .families.sweep import Sweep as Sweep
from .families.sweep import sweep as sweep
from .models.fit import fit as fit
from .models.verify import verify as verify
from .outputs.export import Export as Export
from .outputs.export import export as export
from .outputs.touchstone import write_touchstone as write_touchstone
from .sources.networks import read_touchstone as read_touchstone
from .sources.solution import Solution as Solution
from .sources.solution import solve as solve

__version__: str
