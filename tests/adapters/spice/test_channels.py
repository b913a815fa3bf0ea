"""The netlist of data with delays, and its check, against closed forms."""

from collections import Counter

import numpy as np
import pytest
from paths import Path, model_of, one_way_channel, s_of
from simulators import measured_s, ngspice

from nutl_export.adapters.spice.writer import netlist_text

Z0 = np.array([50.0, 75, 30])


def written(paths, z0, folder):
    (folder / "dut.cir").write_text(netlist_text("dut", model_of(paths), z0, []))
    return folder / "dut.cir"


def test_a_one_way_channel_on_unequal_references(tmp_path):
    s = measured_s(written(one_way_channel(), Z0, tmp_path), "dut", Z0, 1e10, 98)
    assert abs(s - s_of(one_way_channel(), np.linspace(0, 1e10, 98))).max() < 1e-9


def test_only_what_is_used_is_written():
    lines = netlist_text("dut", model_of(one_way_channel()), Z0, []).splitlines()
    kinds = Counter(line[0] for line in lines if line[0] not in "*.")
    # Two paths share the line into port 2. Port 1 drives all three poles, and port 2 drives one.
    assert (kinds.keys(), kinds["T"], kinds["C"]) == ({*"RCGT"}, 4, 4)
    assert all(float(line.split()[-1]) for line in lines if line[0] == "G")


def test_paths_that_are_absent_at_dc_stay_absent(tmp_path):
    """Two wires of 1 ohm that couple only above DC, with nothing to the reference."""
    paths = [Path(k, k, 2e-9 * (k % 2), low=1 / 101) for k in range(4)]
    paths += [Path(k ^ 2, k, 1e-9, flat=30 / 101, low=70 / 101) for k in range(4)]
    paths += [Path(k ^ 3, k, 1.1e-9, band=0.1) for k in range(4)]
    netlist = written(paths, np.full(4, 50.0), tmp_path)
    bench = ["v1 a 0 1", "x1 a b c d 0 dut", "rc c 0 1g", "rb b 0 1meg"]
    _, b, c = ngspice(netlist, bench, "dc v1 1 1 1", "bc")
    assert abs(b) < 1e-9 and c == pytest.approx(1, abs=1e-4)
