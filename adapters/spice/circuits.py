"""The pieces that netlists are made of. A node with 1 ohm to `ref` sums what is fed to it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..common import Array
from ..macromodel.terms import Terms

_MAX_GAIN = 100  # SPICE takes no pivot under 1e-3 of the largest entry in its column


def element(start: str, value: float) -> str:
    return f"{start} {float(value)!r}"


def feed(node: str, source: str, siemens: float) -> str:
    """A current of `siemens` times the voltage of `source`, into `node`."""
    return element(f"G{node}_{source} ref {node} {source} ref", siemens)


def feeds(nodes: Sequence[str], source: str, gains: Array) -> list[str]:
    return [feed(node, source, gain) for node, gain in zip(nodes, gains, strict=True) if gain]


def terms_elements(tag: str, terms: Terms, a: Sequence[str], b: Sequence[str]) -> Iterator[str]:
    """Feed the nodes `b` with `terms` times the voltages of the nodes `a`. Zeros cost nothing.

    Each incoming wave drives one set of states. They feed a sum for each outgoing wave and delay,
    and a matched line of 1 ohm carries that sum to its wave. `tag` goes into every name.
    """
    used = np.asarray(terms.constant.any(axis=2) | terms.residues.any(axis=(1, 3)))
    sums = []
    for t, i in np.ndindex(used.shape):
        sums.append(f"d{tag}{i + 1}_{t}" if terms.delays[t] else b[i])
        if terms.delays[t] and used[t, i]:
            yield from _delay(sums[-1], b[i], float(terms.delays[t]))
    for j, wave in enumerate(a):
        yield from feeds(sums, wave, terms.constant[..., j].ravel())
        for count, k in enumerate(np.flatnonzero(terms.poles.imag >= 0), 1):
            if (residues := terms.residues[:, k, :, j].ravel()).any():
                yield from _states(f"{tag}{j + 1}_{count}", wave, terms.poles[k], sums, residues)


def _delay(node: str, wave: str, seconds: float) -> Iterator[str]:
    """With both ends matched, half of the current into `node` arrives."""
    end = f"e{node[1:]}"
    yield element(f"R{node} {node} ref", 1)
    yield f"T{node} {node} ref {end} ref Z0=1 TD={seconds!r}"
    yield element(f"R{end} {end} ref", 1)
    yield feed(wave, end, 2)


def _states(
    label: str, wave: str, pole: complex, sums: Sequence[str], residues: Array
) -> Iterator[str]:
    """The real part x, and for a pair the imaginary part y, of -Re(pole) wave / (s - pole).

    The equations of x and y are scaled differently. Scaled alike, a sharp resonance leaves neither
    a usable pivot at DC, and the simulator's matrix fills in, which makes it many times slower.
    So does a large residue, as in a cluster of poles that cancel. Such a state gets a higher
    voltage in place of a higher gain.
    """
    x, y, size, damping = f"x{label}", f"y{label}", abs(pole), -pole.real
    gains = residues / damping * (2 if pole.imag else 1)
    level = max(1, abs(gains).max() / _MAX_GAIN)
    yield element(f"C{x} {x} ref", 1 / damping)
    yield element(f"R{x} {x} ref", 1)
    yield feed(x, wave, level)
    yield from feeds(sums, x, gains.real / level)
    if pole.imag:
        yield element(f"C{y} {y} ref", 1 / size)
        yield element(f"R{y} {y} ref", size / damping)
        yield feed(x, y, -pole.imag / damping)
        yield feed(y, x, pole.imag / size)
        yield from feeds(sums, y, -gains.imag / level)
