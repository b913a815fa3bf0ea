"""Modal dispersion, against full-wave solutions in the spectral domain."""

import fullwave
import numpy as np
import pytest
import skrf
from truth import C0, design, ramp

import nutl_export as nutl
from nutl_export.design.model import spec_of
from nutl_export.design.reader import read_stored_design
from nutl_export.design.writer import design_text

MM = 1e-3
QUASI_STATIC = {"model": "quasi-static"}
LOSSY = {"tan_delta": 0.02, "conductivity": 5.8e7, "thickness": 35e-6}


def coupled(widths, gaps, er, **more):
    sizes = {"height": MM, "length": 0.02, "widths": list(widths), "gaps": list(gaps)}
    return {"type": "coupled_microstrip", "er": er, **sizes, **more}


def stackup(widths, gaps, below, above=(), **more):
    traces = [{"layer": len(below), "width": width} for width in widths]
    traces[1:] = [trace | {"gap": gap} for trace, gap in zip(traces[1:], gaps, strict=True)]
    layers = [{"thickness": depth, "er": er} for depth, er in (*below, *above)]
    return {"type": "stackup", "length": 0.02, "layers": layers, "traces": traces, **more}


def built(keys, stop):
    return nutl.build_design(frequency={"stop": stop, "points": 101}, section=[keys])


def zy(keys, f, x=(0.0,)):
    return spec_of(design(keys)).line[0].zy(np.array(x), 2 * np.pi * np.array(f))


def permittivities(keys, f):
    z, y = zy(keys, f)
    return np.sort(-np.linalg.eigvals(z[0] @ y[0]).real) * (C0 / (2 * np.pi * np.c_[f])) ** 2


def said(keys, stop):
    return " ".join(w for w in spec_of(built(keys, stop)).warnings if "modal dispersion" in w)


def random_section(rng, family):
    """One to four thin strips on 1 mm, over the range that gets no warning."""

    def drawn(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    n, er, share = rng.integers(1, 5), drawn(2, 10), rng.uniform(0.2, 0.8)
    widths, gaps = (drawn(0.1, 10) * drawn(0.5, 2, n)).clip(0.1, 10), drawn(0.1, 3, n - 1)
    below, above = [(MM, er * drawn(1, 1.3))], []
    if family == "covered":
        above = [(drawn(0.05, 0.5) * MM, below[0][1] * drawn(0.6, 1.5))]
    if family == "layered":
        below = [(share * MM, er), ((1 - share) * MM, er * drawn(1 / 1.3, 1.3))]
    return widths * MM, gaps * MM, below, above


def errors(family, count=20):
    """The worst mode's error (count, 2, 2), with and without dispersion, at 7.5 and 15 GHz."""
    rng, f, found = np.random.default_rng(0), [7.5e9, 15e9], []
    for _ in range(count):
        widths, gaps, below, _ = sizes = random_section(rng, family)
        keys = coupled(widths, gaps, below[0][1]) if family == "bare" else stackup(*sizes)
        true = np.array([fullwave.permittivities(each, *sizes) for each in f])
        ours = np.array([permittivities(keys | model, f) for model in ({}, QUASI_STATIC)])
        found.append(abs(ours / true - 1).max(axis=-1))
    return np.array(found)


@pytest.mark.parametrize(("width", "er"), [(0.3, 9.8), (2, 4.4)])
def test_the_reference_gives_the_published_dispersion_of_one_strip(width, er):
    f = skrf.Frequency.from_f([1e8, 15e9], unit="Hz")
    peer = skrf.media.MLine(f, w=width * MM, h=MM, t=None, ep_r=er, tand=0, rho=None)
    found = [fullwave.permittivities(each, [width * MM], [], [(MM, er)])[0] for each in f.f]
    assert found == pytest.approx(peer.ep_reff_f.real, rel=0.006)  # the formula's stated accuracy


@pytest.mark.parametrize("family", ["bare", "covered", "layered"])
def test_random_sections_follow_the_full_wave_modes(family):
    found = errors(family)
    with_it, without = np.sqrt((found**2).mean(axis=0))
    assert (with_it < [0.02, 0.04]).all()
    assert (found[:, 0].max(axis=0) < [0.06, 0.08]).all()
    assert (without > 2 * with_it).all()


def test_both_types_give_a_pair_its_full_wave_modes():
    widths, gaps, below = [MM, MM], [0.2 * MM], [(MM, 9.8)]
    true = fullwave.permittivities(7.5e9, widths, gaps, below)
    for keys in (coupled(widths, gaps, 9.8), stackup(widths, gaps, below)):
        assert permittivities(keys, [7.5e9])[0] == pytest.approx(true, rel=0.01)
        assert permittivities(keys | QUASI_STATIC, [7.5e9])[0] != pytest.approx(true, rel=0.05)


@pytest.mark.parametrize(("width", "gap", "most"), [(8, 0.2, 0.04), (0.15, 0.1, 0.03)])
def test_the_odd_mode_of_a_tight_pair_is_followed_however_wide_it_is(width, gap, most):
    widths, gaps = [width * MM] * 2, [gap * MM]
    odd = fullwave.permittivities(15e9, widths, gaps, [(MM, 9.8)])[0]
    assert permittivities(coupled(widths, gaps, 9.8), [15e9])[0, 0] == pytest.approx(odd, rel=most)


def test_a_mask_disperses_as_the_layer_that_it_is_on_thin_strips():
    sizes = [MM, MM], [0.5 * MM], [(MM, 3.0)]
    true = fullwave.permittivities(10e9, *sizes, [(0.1 * MM, 4.0)])
    masked = stackup(*sizes, mask={"thickness": 0.1 * MM, "er": 4.0})
    assert permittivities(masked, [10e9])[0] == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        coupled([MM, 2 * MM], [ramp(0.2 * MM, MM)], 4.4, **LOSSY),
        coupled([MM, MM], [MM], 1.0),
        stackup([MM, 2 * MM], [0.3 * MM], [(MM, 2.2)], [(MM, 10.0)]),
    ],
)
def test_dispersion_vanishes_toward_dc(keys):
    for ours, static in zip(zy(keys, [1.0]), zy(keys | QUASI_STATIC, [1.0]), strict=True):
        assert abs(ours - static).max() < 1e-10 * abs(static).max()
    tables = (nutl.profile(design(keys | model)) for model in ({}, QUASI_STATIC))
    assert next(tables)["odd_ohm"] == pytest.approx(next(tables)["odd_ohm"], rel=1e-9)


@pytest.mark.parametrize("ends", [{"top": "ground"}, {"top": "ground", "bottom": "open"}])
def test_a_stack_up_under_a_plane_has_none(ends):
    keys = stackup([MM], [], [(MM, 4.4)], [(MM, 3.0)], **ends)
    low, high = permittivities(keys, [1e6, 1e10])
    assert high == pytest.approx(low, rel=1e-12)


def test_a_taper_is_smooth_where_its_modes_cross():
    keys = coupled([ramp(MM, 2 * MM), ramp(2 * MM, MM)], [30 * MM], 9.8)
    for matrix in zy(keys, [15e9], np.linspace(0, 0.02, 401)):
        assert abs(np.diff(matrix, 3, axis=0)).max() < 1e-6 * abs(matrix).max()


@pytest.mark.parametrize("seed", range(6))
def test_no_pattern_of_voltages_gains_power_whichever_layer_is_lossy(seed):
    keys = stackup(*random_section(np.random.default_rng(seed), "covered"))
    keys["layers"][seed % 2]["tan_delta"] = 0.03
    _, y = zy(keys, np.geomspace(1e6, 1e11, 30))
    assert np.linalg.eigvalsh(y.real).min() > 0
    assert y == pytest.approx(y.mT)


@pytest.mark.parametrize("loss", [{}, LOSSY])
def test_a_thick_pair_fits_passively(loss, tmp_path):
    keys = coupled([MM, 1.5 * MM], [ramp(0.3 * MM, MM)], 4.4, length=0.02, **loss)
    assert nutl.export(built(keys, 15e9), tmp_path).ok


PAIR = [MM, MM], [MM]
FR4 = [(MM, 4.4)]
GROUND = {"layer": 1, "width": MM, "offset": -2 * MM, "ground": True}


def with_ground(keys):
    return keys | {"traces": [*keys["traces"], GROUND]}


@pytest.mark.parametrize(
    ("keys", "stop", "words"),
    [
        (coupled(*PAIR, 4.4), 20e9, "GHz mm = 20 is outside"),
        (coupled(*PAIR, 20), 10e9, "er = 20 is outside"),
        (coupled(*PAIR, 4.4, **QUASI_STATIC), 10e9, "left out"),
        (stackup(*PAIR, FR4, **QUASI_STATIC), 10e9, "left out"),
        (stackup(*PAIR, FR4, FR4), 10e9, "cover / height = 1 "),
        (stackup(*PAIR, [(MM / 2, 1), (MM / 2, 4)]), 10e9, "ratio of er"),
        (with_ground(stackup(*PAIR, FR4)), 10e9, "ground traces"),
        (with_ground(stackup(*PAIR, FR4, bottom="open")), 10e9, "left out"),
        (with_ground(stackup(*PAIR, FR4 * 2)), 10e9, "left out"),
    ],
)
def test_a_warning_says_what_is_unchecked_or_left_out_once_it_matters(keys, stop, words):
    assert words in said(keys, stop)
    assert not said(keys, 1e8)


def test_what_is_checked_has_no_warning():
    assert not said(coupled(*PAIR, 4.4), 14e9)
    assert not said(stackup(*PAIR, FR4, mask={"thickness": 3e-5, "er": 3.8}), 14e9)


def test_a_stored_pair_that_names_no_model_is_quasi_static():
    text = design_text(spec_of(built(coupled(*PAIR, 4.4), 1e10)))
    unnamed = text.replace('model = "dispersive"\n', "")
    models = [spec_of(read_stored_design(each)).line[0].values["model"] for each in (text, unnamed)]
    assert models == ["dispersive", "quasi-static"]
