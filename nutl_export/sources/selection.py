"""The band and the ports of data that a user chooses, with `--from`, `--to` and `--ports`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ..adapters.common import Array
from ..design.numbering import NUMBERINGS, numbering_note, port_order
from ..design.values import Scope, at_key, number
from ..errors import InputError
from ..wording import hertz
from .data import Data

_ROUNDING = 1e-12  # of a frequency that was converted from another unit


@dataclass(frozen=True)
class Selection:
    start: float | str | None = None
    stop: float | str | None = None
    ports: Sequence[int] | None = None  # counted from 1

    def refuse_for_design(self) -> None:
        if self.start is not None or self.stop is not None:
            raise InputError(
                "--from and --to cut the band of data, and this is a design. Set start and stop "
                "in its [frequency] table"
            )
        if self.ports is not None:
            raise InputError(
                "--ports chooses among the ports of data, and this is a design. Reorder its ports "
                "with --numbering, or write its Touchstone file with `nutl solve` and give that"
            )

    def take(self, data: Data) -> Data:
        """That part of the data, with a note on whatever was left out or moved."""
        if self.start is not None or self.stop is not None:
            low = 0 if self.start is None else _read_frequency("--from", self.start)
            high = np.inf if self.stop is None else _read_frequency("--to", self.stop)
            data = _in_band(data, low, high)
        return data if self.ports is None else _at_ports(data, _read_ports(self.ports, data.ports))


EVERYTHING = Selection()


def _read_frequency(key: str, raw: object) -> float:
    with at_key(key, raw):
        if (f := number(raw, "Hz", Scope({}))) < 0:
            raise InputError("give a frequency of 0 Hz or more, like 19GHz")
    return f


def _read_ports(raw: object, count: int) -> Array:
    """The indices from 0."""
    ports = list(raw) if isinstance(raw, Iterable) else []
    known = all(isinstance(port, Integral) and 1 <= int(port) <= count for port in ports)
    with at_key("--ports", raw):
        if not (ports and known and len(set(ports)) == len(ports)):
            raise InputError(f"give a list of ports from 1 to {count}, each at most once")
    return np.array(ports, int) - 1


def _in_band(data: Data, low: float, high: float) -> Data:
    kept = (data.f >= low * (1 - _ROUNDING)) & (data.f <= high * (1 + _ROUNDING))
    if kept.all():
        return data
    f, whole = data.f[kept], f"{hertz(data.f[0])} to {hertz(data.f[-1])}"
    if low >= high:
        raise InputError(
            f"the band from {hertz(low)} to {hertz(high)} is empty. Give a --to above --from, "
            "with its unit, like 19GHz"
        )
    if len(f) < 2:
        raise InputError(
            f"--from and --to leave {len(f)} of the samples, which run from {whole}. "
            "Give a wider band, with its unit, like 19GHz"
        )
    note = (
        f"only {hertz(f[0])} to {hertz(f[-1])} of the data is used (--from, --to): {len(f)} of its "
        f"{len(kept)} samples from {whole}"
    )
    if f[0] and not data.f[0]:
        note += ". Its row for 0 Hz is left out too"
    z0 = data.z0[kept] if data.z0.ndim == 2 else data.z0
    return replace(data, f=f, s=data.s[kept], z0=z0, notes=(*data.notes, note))


def _at_ports(data: Data, chosen: Array) -> Data:
    if np.array_equal(chosen, np.arange(data.ports)):
        return data
    listed = ", ".join(map(str, chosen + 1))
    note = f"the ports are the source's {listed}, in that order (--ports)"
    if len(chosen) < data.ports:
        note += ". Its other ports end in their references"
    numbering = _numbering_of(chosen, data)
    before = numbering_note(data.numbering, data.ports)
    after = numbering_note(numbering, len(chosen)).replace("as in", f"{listed} of")
    return replace(
        data,
        s=data.s[:, chosen[:, None], chosen],
        z0=data.z0[..., chosen],
        notes=(*data.notes, note),
        comments=tuple(after if line == before else line for line in data.comments),
        numbering=numbering,
        taken=tuple((chosen + 1).tolist()),
    )


def _numbering_of(chosen: Array, data: Data) -> str | None:
    """The numbering that is true of the chosen ports, if the data states its own."""
    if data.numbering not in NUMBERINGS:
        return data.numbering
    if len(chosen) % 2:
        return None
    places = port_order(str(data.numbering), data.ports)[chosen]
    for kind in (str(data.numbering), *NUMBERINGS):
        near, far = places[np.argsort(port_order(kind, len(chosen)))].reshape(2, -1)
        if (far - near == data.ports // 2).all():
            return kind
    return None
