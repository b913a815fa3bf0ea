"""The pieces that netlists are made of. A node with 1 ohm to `ref` sums what is fed to it."""

from collections.abc import Iterator, Sequence

from ..common import Array


def element(start: str, value: float) -> str:
    return f"{start} {float(value)!r}"


def feed(node: str, source: str, siemens: float) -> str:
    """A current of `siemens` times the voltage of `source`, into `node`."""
    return element(f"G{node}_{source} ref {node} {source} ref", siemens)


def feeds(nodes: Sequence[str], source: str, gains: Array) -> list[str]:
    return [feed(node, source, gain) for node, gain in zip(nodes, gains, strict=True) if gain]


def states(
    label: str, wave: str, pole: complex, sums: Sequence[str], residues: Array
) -> Iterator[str]:
    """The real part x, and for a pair the imaginary part y, of -Re(pole) wave / (s - pole).

    The equations of x and y are scaled differently. Scaled alike, a sharp resonance leaves neither
    a usable pivot at DC, and the simulator's matrix fills in, which makes it many times slower.
    """
    x, y, size, damping = f"x{label}", f"y{label}", abs(pole), -pole.real
    yield element(f"C{x} {x} ref", 1 / damping)
    yield element(f"R{x} {x} ref", 1)
    yield feed(x, wave, 1)
    yield from feeds(sums, x, residues.real / damping * (2 if pole.imag else 1))
    if pole.imag:
        yield element(f"C{y} {y} ref", 1 / size)
        yield element(f"R{y} {y} ref", size / damping)
        yield feed(x, y, -pole.imag / damping)
        yield feed(y, x, pole.imag / size)
        yield from feeds(sums, y, -2 * residues.imag / damping)
