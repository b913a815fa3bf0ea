"""A zoo of netlists. Each unstable one has a pole known in closed form, and a stable twin."""

import numpy as np
import pytest
from scipy.special import lambertw
from skrf.vectorFitting import VectorFitting
from truth import C0, design, network, ramp, uniform_line

import nutl_export as nutl
from nutl_export.adapters.spice import reader
from nutl_export.adapters.spice.stability.judge import stability_of

LINE = "t1 a 0 b 0 z0=50 td=1n"
WIRE = "vw a b 0"
WEAK = "g1 0 x b 0 1u\ng2 0 b x 0 1p"
LAPLACE = (
    "a1 b x f\nrx x 0 1\ng2 0 b x 0 1p\n"
    ".model f s_xfer(num_coeff=[1] den_coeff=[1 {} 1] int_ic=[0 0] denormalized_freq=1e10)"
)
NESTED = (
    ".subckt tank x params: r=1\nc1 x 0 1n\nl1 x 0 1n\nr1 x 0 {{2*r}}\n.ends\n"
    ".subckt outer x params: q=1\nx1 x tank r={{q*5}}\n.ends\nx1 x outer q={}\n" + WEAK
)
COILS = "l1 x 0 1n\nl2 y 0 1n\nr1 x 0 1\nr2 y 0 1\nk1 l1 l2 {}"
THREE = "l1 x 0 1n\nl2 y 0 1n\nl3 z 0 1n\nr1 x 0 1\nr2 y 0 1\nr3 z 0 1\n"
THREE += "k1 l1 l2 {0}\nk2 l2 l3 {0}\nk3 l1 l3 {0}"
RC = "c1 x 0 1n\nr1 x 0 1\n"
# 1 + s = -gain exp(-s), with s in 1/ns, which is stable up to a gain of 2.26.
ECHO = RC + "g1 x 0 z 0 {}\ng2 0 y x 0 2\nt2 y 0 z 0 z0=1 td=1n\nry y 0 1\nrz z 0 1"
BUS = "c1 d[0] 0 1n\nr1 d[0] 0 1\nv1 d[0] d[1] 0\nr2 d[1] 0 {}"
STAGES = "r0 x0 0 1\n" + "".join(
    f"g{k} 0 x{k} x{k - 1} 0 1\nr{k} x{k} 0 1\nc{k} x{k} 0 1n\n" for k in range(1, 10)
)
SENSE = "a1 %vd(x 0) %id(x 0) m\n.model m gain(gain={})"


def tank(ohms, size=1e-9):
    return f"c1 x 0 {size}\nl1 x 0 {size}\nr1 x 0 {ohms}\n{WEAK}"


def ringing(ohms, size=1e-9):
    return np.roots([1, 1 / ohms, 1])[0] / size


# name: the unstable elements, the stable ones, and the pole in rad/s
ZOO = {
    "weak tank": (tank(-20), tank(20), ringing(-20)),
    "narrow tank": (tank(-1e8), tank(1e8), ringing(-1e8)),
    "tank far above the band": (tank(-20, 1e-15), tank(20, 1e-15), ringing(-20, 1e-15)),
    "slow tank": (tank(-20, 1), tank(20, 1), ringing(-20, 1)),
    "critical damping": (tank(-0.4), tank(0.5), 2e9),
    "negative capacitor": ("c1 b 0 -1f", "c1 b 0 -1f\nc2 b 0 2f", 4e13),
    "tiny negative capacitor": ("c1 b 0 -1e-24", "c1 b 0 -1e-24\nc2 b 0 2e-24", 4e22),
    "loop of capacitors": (
        "c1 x 0 1n\nc2 x y 1n\nc3 y 0 -0.6n\nr1 y 0 1\nr2 x 0 1e6",
        "c1 x 0 1n\nc2 x y 1n\nc3 y 0 -0.4n\nr1 y 0 1\nr2 x 0 1e6",
        1e10,
    ),
    "coils in series": ("l1 x y 1n\nl2 y 0 -2n\nr1 x 0 1", "l1 x y 3n\nl2 y 0 -2n\nr1 x 0 1", 1e9),
    "negative resistor": (RC + "r2 x 0 -0.5", RC + "r2 x 0 -2", 1e9),
    "copies": (RC + "r2 x 0 -2 m=4", RC + "r2 x 0 -4 m=2", 1e9),
    "heat": (
        RC + "r2 x 0 1 tc1=-0.015\n.temp 127",
        RC + "r2 x 0 1 tc1=-0.015\n.temp 227",
        1e9,
    ),
    "G": (RC + "g1 0 x x 0 3", RC + "g1 0 x x 0 0.9", 2e9),
    "E": (RC + "e1 y 0 x 0 4\nr2 x y 1", RC + "e1 y 0 x 0 1.9\nr2 x y 1", 2e9),
    "F": (
        "c1 x 0 1n\nr1 x y 1\nv1 y 0 0\nf1 0 x v1 3",
        "c1 x 0 1n\nr1 x y 1\nv1 y 0 0\nf1 0 x v1 0.9",
        2e9,
    ),
    "H": (
        "l1 x y 1n\nv1 y z 0\nr1 z 0 1\nh1 x 0 v1 3",
        "l1 x y 1n\nv1 y z 0\nr1 z 0 1\nh1 x 0 v1 0.9",
        2e9,
    ),
    "B": (RC + "b1 x 0 i=-(v(x)*6000m)/2+1m", RC + "b1 x 0 i=v(x,0)-1.9*v(x)", 2e9),
    "bus names": (BUS.format(-0.5), BUS.format(-2), 1e9),
    "buffered stages": (STAGES + "c0 x9 0 -2n", STAGES, 1e9),
    "current output": (RC + SENSE.format(-3), RC + SENSE.format(3), 2e9),
    "VALUE": (RC + "g1 0 x value={3*v(x)}", RC + "g1 0 x value={0.9*v(x)}", 2e9),
    "POLY": (RC + "g1 0 x poly(2) x 0 x 0 0 1 2", RC + "g1 0 x poly(2) x 0 0 x 0 2 1.1", 2e9),
    "Laplace": (LAPLACE.format(-0.05), LAPLACE.format(0.05), 10 * ringing(-20)),
    "K over 1": (COILS.format(1.001), COILS.format(1) + "\n" + WEAK, 1e12),
    "three K": (THREE.format(-0.6), THREE.format(-0.4), 5e9),
    "nested parameters": (NESTED.format(-2), NESTED.format(2), ringing(-20)),
    "echo with gain": (ECHO.format(2.3), ECHO.format(2.2), (lambertw(-2.3 * np.e) - 1) * 1e9),
}


def judged(*elements):
    text = "\n".join([".subckt dut a b", *elements, ".ends"])
    return stability_of(reader.parse(text, 2, "dut"), np.array([50.0, 50]), 60)


@pytest.mark.parametrize("path", [WIRE, LINE], ids=["lumped", "line"])
@pytest.mark.parametrize("name", ZOO)
def test_the_zoo(name, path):
    unstable, stable, pole = ZOO[name]
    found = judged(path, unstable)
    assert found.status == "unstable", found
    assert found.pole.real == pytest.approx(pole.real, rel=1e-3)
    assert abs(found.pole.imag) == pytest.approx(abs(pole.imag), abs=1e-4 * abs(pole))
    assert (found := judged(path, stable)).status == "proved", found


def test_a_line_between_reflections_that_gain():
    """They are -0.5 and 3, so a round trip of 2 ns multiplies a wave by -1.5."""
    found = judged(LINE, "r1 a 0 25\nr2 b 0 -33.333333333333")
    assert found.status == "unstable"
    assert np.exp(2e-9 * found.pole) == pytest.approx(-1.5, rel=1e-6)
    assert judged(LINE, "r1 a 0 100\nr2 b 0 -33.333333333333").status == "proved"


def test_a_row_of_strong_mismatches_is_proved():
    ohms = [30, 90, 40, 120, 25, 75]
    row = [f"t{k} n{k} 0 n{k + 1} 0 z0={z} td={1 + 0.13 * k}n" for k, z in enumerate(ohms)]
    assert judged("v1 a n0 0\nv2 b n6 0\ng1 b 0 b 0 1m", *row).status == "proved"


@pytest.mark.parametrize("gain", [0.9, 1.1])
def test_a_narrow_resonance_in_a_long_loop(gain):
    """At 1e10 rad/s the loop's gain is `gain`, and its delay a whole number of periods."""
    line = f"t2 y 0 z 0 z0=1 td={200e-10 * np.pi!r}\nry y 0 1\nrz z 0 1\ng2 0 y x 0 2"
    found = judged(WIRE, line, f"c1 x 0 1e-10\nl1 x 0 1e-10\nr1 x 0 1e5\ng1 0 x z 0 {gain}e-5")
    assert found.status == ("proved" if gain < 1 else "unstable")
    if gain > 1:
        assert abs(found.pole.imag) == pytest.approx(1e10, rel=1e-6)
        assert found.pole.real == pytest.approx(0.1 * 1e10 / 2e5, rel=0.01)


def test_passive_elements_need_no_poles():
    lossy = "o1 b 0 x 0 m\n.model m ltra r=1 l=250n c=100p len=1"
    found = judged(LINE, lossy, "l1 y 0 1n\nc1 y 0 1n")
    assert (found.status, found.method) == ("proved", "passive elements")


@pytest.mark.parametrize(
    ("elements", "reason"),
    [
        ("d1 b 0 m\n.model m d", "d1 is not a linear"),
        (RC + "b1 x 0 i=v(x)*v(x)", "b1 is not a linear"),
        (RC + "g1 x 0 poly(1) x 0 0 1 1", "g1 is not a linear"),
        ("r1 b 0 1k ac=-1", "r1 is not a linear"),
        ("c1 x 0 1n\nl1 x 0 1n\ng1 0 x b 0 1", "too near the imaginary axis"),
        ("".join(f"c{k} b 0 -1f\n" for k in range(4001)), "over 4000"),
        (RC + "b1 0 x i=" + "v(x)*1e-12+" * 300 + "v(x)*3", "lists only its start"),
        (
            "l1 a b 1n\ng1 a 0 a 0 1m",
            "too near the imaginary axis",
        ),  # a current can circle for ever
    ],
    ids=range(8),
)
def test_what_no_test_covers_is_not_proved(elements, reason):
    found = judged(LINE, elements)
    assert found.status == "not proved"
    assert reason in found.reason


def test_verify_fails_an_unstable_netlist_and_warns_of_an_unproved_one(tmp_path):
    def verified(elements):
        (tmp_path / "a.cir").write_text(f".subckt dut a b\n{LINE}\n{elements}\n.ends\n")
        line = design({"type": "ideal", "length": C0 * 1e-9, "impedance": 50}, stop=1e9)
        return nutl.verify(tmp_path / "a.cir", line)

    told = verified(tank(-20))
    assert (told["ok"], told["spice"]["status"]) == (False, "passed")
    assert told["stability"]["frequency"] == pytest.approx(159.1e6, rel=1e-3)
    assert told["stability"]["growth_time"] == pytest.approx(40e-9, rel=1e-3)
    assert "50 ohm" in told["problems"][0]
    assert "every 40 ns" in told["problems"][0]
    told = verified("d1 0 x m\nr1 x 0 1\n.model m d")
    assert (told["ok"], told["stability"]["status"]) == (True, "not proved")
    assert "stability is not proved" in told["warnings"][-1]


@pytest.mark.parametrize(("length", "delay"), [(0.1, False), (1.5, True)])
def test_an_export_is_proved(tmp_path, length, delay):
    taper = design({"type": "ideal", "length": length, "impedance": ramp(50, 100)}, stop=5e9)
    done = nutl.export(taper, tmp_path, delay=delay, verify=False, report=False)
    circuit = reader.read(done.files["netlist"], 2)
    assert bool(circuit.delays) == delay
    for ends in ([50.0, 50], [20.0, 200]):
        assert stability_of(circuit, np.array(ends), 60).status == "proved"


def test_a_netlist_of_scikit_rf_is_proved(tmp_path):
    f = np.linspace(0, 3e9, 61)
    fit = VectorFitting(network(f, 0.9 * uniform_line(f, 75, 2e-10)))
    fit.vector_fit(n_poles_real=1, n_poles_cmplx=4)
    fit.write_spice_subcircuit_s(str(tmp_path / "a.sp"))
    assert stability_of(reader.read(tmp_path / "a.sp", 2), np.full(2, 50.0), 60).status == "proved"


@pytest.mark.parametrize(("ohms", "status"), [(1, "proved"), (-1, "unstable")])
def test_one_state_among_thousands(ohms, status):
    states = (
        f"c{k} x{k} 0 {k}p\nr{k} x{k} 0 {ohms if k == 777 else 1}\ng{k} 0 x{k} b 0 1\n"
        f"gb{k} 0 b x{k} 0 1e-18"
        for k in range(1, 2001)
    )
    assert judged(WIRE, *states).status == status
