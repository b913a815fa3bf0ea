"""The netlist of data with delays, and its check, against closed forms."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from paths import Path, model_of, one_way_channel, s_of
from simulators import measured_s, ngspice

from nutl_export.adapters.spice import reader
from nutl_export.adapters.spice.verification import Limits, Reference, verify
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


DELAY, F = 1.5e-8, np.linspace(0, 4e10, 4001)  # 600 wavelengths


def checked(paths, truth=None):
    response = partial(s_of, truth or one_way_channel(DELAY))
    s = response(F)
    reference = Reference(F, s, Z0, s[0], response, (0, F[-1]), np.zeros(0, int))
    circuit = reader.parse(netlist_text("dut", model_of(paths), Z0, []), 3)
    return verify(replace(circuit, passive=True), reference, Limits(1e-6, 1e-3))


def test_a_right_channel_passes_with_its_arrival_and_its_echo():
    verdict = checked(one_way_channel(DELAY))
    assert verdict.status == "passed" and verdict.errors["ac"] < 1e-9
    t, volts = verdict.waveforms.time, abs(verdict.waveforms.simulated)
    assert volts[(t > DELAY) & (t < 1.5 * DELAY), 1].max() > 0.2
    assert volts[t > 2 * DELAY, 0].max() > 0.03


def test_a_delay_that_the_samples_cannot_see_fails_in_the_transient():
    """One over the frequency step later, a path has the same S at every sample."""
    through, *others = one_way_channel(DELAY)
    verdict = checked([through._replace(seconds=DELAY + 1 / F[1]), *others])
    assert verdict.reason.startswith("the transient error")


def test_a_delay_that_is_wrong_by_a_picosecond_fails():
    assert "the AC error" in checked(one_way_channel(DELAY + 1e-12)).reason


def test_a_wrong_echo_fails_in_ac_and_in_the_transient_however_late():
    reason = checked([*one_way_channel(DELAY), Path(1, 0, 5 * DELAY, low=0.03)]).reason
    assert "the AC error" in reason and "the transient error" in reason


def test_gain_fails_even_where_the_data_has_it_too():
    paths = [*one_way_channel(DELAY), Path(2, 0, 2 * DELAY, band=0.9)]
    assert checked(paths, truth=paths).reason.startswith("the subcircuit is not passive")
