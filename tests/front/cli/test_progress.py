"""Progress while a stack-up is read, which is before any other work."""

import nutl_export as nutl
from nutl_export.solver.electrostatics import layered

STACKUP = """
frequency = { stop = "1 GHz", points = 5 }

[[section]]
type = "stackup"
length = "5 mm"
layers = [{ thickness = "0.1 mm", er = 4.1 }]
traces = [{ layer = 1, width = "0.2 mm" }, { layer = 1, width = "0.2 mm", gap = "0.2 mm" }]
"""


def test_each_field_solution_is_counted_and_only_while_it_is_watched(tmp_path):
    (path := tmp_path / "pair.toml").write_text(STACKUP)
    said = []
    layered.capacitance.cache_clear()
    nutl.fit(path, progress=said.append)
    assert said[0].startswith("field solution 1 of the stack-up: 2 traces, ")
    assert said[1].startswith("field solution 2 ")
    said.clear()
    layered.capacitance.cache_clear()
    nutl.load_design(path)
    assert not said
