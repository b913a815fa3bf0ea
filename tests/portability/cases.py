"""Lines with closed forms, which hold at complex frequencies too."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from truth import (
    C0,
    design,
    echoing_model,
    exponential_taper,
    ramp,
    s_from_transfer,
    uniform_transfer,
)

import nutl_export as nutl
from nutl_export.adapters.spice.writer import netlist_text

TOP = 5e9


@dataclass(frozen=True)
class Case:
    name: str
    netlist: Callable[[], str]
    s: Callable  # (F,) Hz to (F, P, P), on 50 ohm
    delay: float  # seconds, of the slowest mode
    ports: int = 2
    top: float = TOP

    @property
    def nodes(self):
        return tuple(f"n{k}" for k in range(self.ports))


def has_delays(netlist):
    return bool(re.search(r"(?m)^T", netlist))


def exported(section, delay):
    with tempfile.TemporaryDirectory() as folder:
        line = design(section, stop=TOP)
        done = nutl.export(line, folder, name="dut", verify=False, report=False)
        text = done.files["netlist"].read_text()
    assert has_delays(text) == delay
    return text


def uniform(name, constants, length, delay):
    """The telegrapher's equations, solved by the matrix exponential."""
    henry, farad, ohm, skin = (np.atleast_2d(constants[key]) for key in ("l", "c", "r", "r_skin"))

    def s(f):
        p = 2j * np.pi * f[:, None, None]
        z, y = ohm + skin * np.sqrt(p / np.pi) + p * henry, p * farad
        return s_from_transfer(expm(-length * np.block([[0 * z, z], [y, 0 * y]])))

    section = {"type": "rlgc", "length": length, **constants}
    seconds = length * np.sqrt(np.linalg.eigvals(henry @ farad).real.max())
    return Case(name, lambda: exported(section, delay), s, seconds, 2 * len(henry))


def taper(name, length, delay):
    section = {"type": "ideal", "length": length, "impedance": ramp(50, 100, "exponential")}
    return Case(
        name,
        lambda: exported(section, delay),
        lambda f: exponential_taper(f, 50, 100, length),
        length / C0,
    )


def echoing():
    """A model that no fit made, so that all of the error is the simulator's."""
    seconds, loss, corner = 2e-9, 0.1, 3e10
    model = echoing_model(75.0, seconds, loss, corner)

    def s(f):
        p = 2j * np.pi * f
        return s_from_transfer(
            uniform_transfer(75, p * seconds - np.log(1 - loss * p / (p + corner)))
        )

    return Case(
        "exact line, delays", lambda: netlist_text("dut", model, model.z0, ["-"]), s, seconds
    )


SINGLE = {"l": 350e-9, "c": 90e-12, "r": 2.0, "r_skin": 2e-4}
PAIR = {  # unequal conductors, whose modes differ in speed
    "l": [[300e-9, 60e-9], [60e-9, 360e-9]],
    "c": [[120e-12, -12e-12], [-12e-12, 95e-12]],
    "r": [[3.0, 0], [0, 5.0]],
    "r_skin": [[2e-4, 0], [0, 3e-4]],
}
CASES = [
    taper("taper, rational", 0.1, delay=False),
    uniform("lossy line, rational", SINGLE, 0.1, delay=False),
    uniform("lossy pair, rational", PAIR, 0.05, delay=False),
    echoing(),
]
