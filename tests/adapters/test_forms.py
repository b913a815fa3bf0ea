"""A model that is no sum of poles can be written, checked and stored."""

from dataclasses import dataclass, replace

import numpy as np
from truth import design, uniform_line

import nutl_export as nutl
from nutl_export.adapters.library import layout
from nutl_export.adapters.spice.writer import elements
from nutl_export.sources.line import LineSource


@dataclass(frozen=True, eq=False)
class Wire(nutl.Macromodel):
    seconds: float = 0

    def response(self, f):
        return uniform_line(np.atleast_1d(f), 50, self.seconds)


def wire(arrays, **figures):
    return Wire(np.zeros(0), np.zeros(0), np.zeros(0), **figures, seconds=float(arrays["seconds"]))


elements.register(Wire, lambda model, z0: [f"T1 p1 ref p2 ref Z0=50 TD={model.seconds}"])
layout.arrays_of.register(Wire, lambda model: {"seconds": np.array(model.seconds)})


def test_another_form_goes_the_whole_way(tmp_path, monkeypatch):
    rational = LineSource.fitted
    monkeypatch.setitem(layout.READERS, "seconds", wire)
    line = design({"type": "rlgc", "length": 0.1, "l": 2.5e-7, "c": 1e-10}, stop=2e9)
    for seconds, ok in ((5e-10, True), (5.1e-10, False)):
        model = wire({"seconds": seconds}, max_error=0.0, passive=True, max_singular_value=1.0)
        monkeypatch.setattr(
            LineSource, "fitted", lambda *a, m=model: replace(rational(*a), model=m)
        )
        done = nutl.export(line, tmp_path, report=False)
        assert done.ok == ok
        assert nutl.Library(done.files["library"]).load("line").macromodel.seconds == seconds
