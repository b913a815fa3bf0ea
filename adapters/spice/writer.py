"""A macromodel as a state-space circuit of R, C and G elements, which every SPICE reads.

Node a<i> carries the wave that enters port i and b<i> the wave that leaves it, both in volts, so
that the port's voltage is their sum. Each state is a node with a capacitor, fed so that its
voltage peaks near that of the wave which drives it.
"""

import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import singledispatch

import numpy as np

from ..common import Array, plain
from ..macromodel.model import Macromodel

_COLUMNS = 100
_RESERVED = ("gnd", "temper")  # ngspice rewrites these words wherever they stand


def subcircuit_name(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_]+", "_", name)[:64]
    return safe if safe[0].isalpha() and safe.lower() not in _RESERVED else f"m_{safe}"


def netlist_text(name: str, model: Macromodel, z0: Array, comments: Sequence[str]) -> str:
    name, ports = subcircuit_name(name), range(1, len(z0) + 1)
    lines = [f"* {line}" for text in comments for line in textwrap.wrap(plain(text), _COLUMNS)]
    pins = " ".join(f"p{i}" for i in ports)
    lines += textwrap.wrap(f".subckt {name} {pins} ref", _COLUMNS, subsequent_indent="+ ")
    return "\n".join([*lines, *elements(model, z0), f".ends {name}", ""])


@singledispatch
def elements(model: Macromodel, z0: Array) -> list[str]:
    """What lies between the pins. Another form of model registers its own."""
    lines, ports = [], range(1, len(z0) + 1)
    to_volts = np.sqrt(z0[:, None] / z0)
    for i, ohms in zip(ports, z0, strict=True):
        lines += [f"* port {i}", *_port(i, ohms)]
        lines += _outputs(f"a{i}", (model.constant * to_volts)[:, i - 1])
    upper = model.poles.imag >= 0
    terms = list(zip(model.poles[upper], model.residues[upper] * to_volts, strict=True))
    for j in ports:
        lines.append(f"* states driven by port {j}")
        for k, (pole, residue) in enumerate(terms, 1):
            lines += _states(f"{j}_{k}", f"a{j}", pole, residue[:, j - 1])
    return lines


def _element(start: str, value: float) -> str:
    return f"{start} {float(value)!r}"


def _feed(node: str, source: str, siemens: float) -> str:
    """A current of `siemens` times the voltage of `source`, into `node`."""
    return _element(f"G{node}_{source} ref {node} {source} ref", siemens)


def _port(i: int, ohms: float) -> Iterator[str]:
    yield _element(f"Rp{i} p{i} ref", ohms)
    yield _feed(f"p{i}", f"b{i}", 2 / ohms)
    yield _element(f"Ra{i} a{i} ref", 1)
    yield _element(f"Ga{i} ref a{i} p{i} b{i}", 1)
    yield _element(f"Rb{i} b{i} ref", 1)


def _outputs(source: str, gains: Array) -> list[str]:
    return [_feed(f"b{i}", source, gain) for i, gain in enumerate(gains, 1) if gain]


def _states(label: str, wave: str, pole: complex, residues: Array) -> Iterator[str]:
    """The real part x, and for a pair the imaginary part y, of -Re(pole) wave / (s - pole).

    The equations of x and y are scaled differently. Scaled alike, a sharp resonance leaves neither
    a usable pivot at DC, and the simulator's matrix fills in, which makes it many times slower.
    """
    x, y, size, damping = f"x{label}", f"y{label}", abs(pole), -pole.real
    yield _element(f"C{x} {x} ref", 1 / damping)
    yield _element(f"R{x} {x} ref", 1)
    yield _feed(x, wave, 1)
    yield from _outputs(x, residues.real / damping * (2 if pole.imag else 1))
    if pole.imag:
        yield _element(f"C{y} {y} ref", 1 / size)
        yield _element(f"R{y} {y} ref", size / damping)
        yield _feed(x, y, -pole.imag / damping)
        yield _feed(y, x, pole.imag / size)
        yield from _outputs(y, -2 * residues.imag / damping)
