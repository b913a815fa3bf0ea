"""A lumped part as its data sheet shows it."""

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ...adapters.macromodel.accuracy import IMPEDANCE, resistance_of
from ...adapters.macromodel.lumped.part import LumpedPart
from ...adapters.macromodel.model import Macromodel
from ...adapters.network.samples import Samples
from . import canvas

_LEAST_SHOWN = 1e-5  # relative error


def impedance(part: LumpedPart, data: Samples, model: Macromodel) -> Figure:
    data = data[data.f > 0]
    theirs, ours = part.impedance(data.s), part.impedance(model.response(data.f))
    figure, (ohms, errors) = canvas.create_panels(2)
    for k, name in enumerate(("|Z|", "real part")):
        true, fitted = (resistance_of(z) if k else abs(z) for z in (theirs, ours))
        ohms.loglog(data.f, true, color="0.8", linewidth=4, label="" if k else "data")
        ohms.loglog(data.f, fitted, color=f"C{k}", linewidth=1.1, label=name)
        miss = abs((ours - theirs).real if k else ours - theirs) / true
        errors.loglog(data.f, 100 * miss.clip(_LEAST_SHOWN), linewidth=1.1, label=name)
    errors.axhline(100 * IMPEDANCE, color="C3", linestyle="--", linewidth=1)
    for axes, title, unit in ((ohms, "The model over the data", "ohm"), (errors, "Error", "%")):
        canvas.label_axes(axes, title, "frequency", unit)
        axes.xaxis.set_major_formatter(EngFormatter("Hz"))
        axes.grid(True, color="0.9")
        axes.margins(x=0)
        canvas.add_legend(axes)
    return figure
