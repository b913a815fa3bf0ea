"""What is wrong with data itself, in the words of both `check` and `export`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..adapters.network.quality import Measure, quality, unmeasured_port
from ..errors import InputError
from ..wording import hertz
from .data import Data

_ADVICE = {
    "passivity": "a singular value is {worst:.6g} at {where}: the data has gain. "
    "`nutl export` writes the nearest passive model",
    "reciprocity": "S and its transpose differ by {worst:.3g} at {where}. "
    "Unless the device is not reciprocal, check the calibration",
    "causality": "the response turns the wrong way, most at {where}. "
    "Noise, coarse samples and too much de-embedding do that",
}
_COLUMNS = "S11 and S21", "S12 and S22"


def measures_of(data: Data) -> dict[str, Measure]:
    return quality(data.f, data.on(50 if data.z0.ndim == 2 else None).s)


def findings(measures: dict[str, Measure]) -> dict[str, str]:
    """A sentence for each measure that fails, by its name."""
    return {
        name: _ADVICE[name].format(**measure, where=hertz(measure["worst_frequency"]))
        for name, measure in measures.items()
        if not measure["ok"]
    }


def one_path_problems(data: Data) -> Iterator[str]:
    if (port := unmeasured_port(data.s)) is not None:
        yield (
            f"{_COLUMNS[port]} are zero throughout, as a one-path analyser saves them. A model of "
            f"that absorbs all that reaches port {port + 1}, which only an ideal isolator does. If "
            "the part is the same from both ends, export with --symmetric; if not, measure it "
            "from both"
        )


def mirrored(data: Data) -> Data:
    """A one-path measurement, completed as a part that is the same from both ends."""
    port = unmeasured_port(data.s)
    if port is None:
        raise InputError(
            "--symmetric completes a 2-port whose S12 and S22 were saved as zeros, and this data "
            "is not one. Leave the option out"
        )
    if (data.z0[..., 0] != data.z0[..., 1]).any():
        raise InputError(
            "--symmetric needs the same reference at both ports. Measure the part from both ends"
        )
    s = np.where(np.arange(2) == port, data.s[:, ::-1, ::-1], data.s)
    note = (
        f"{_COLUMNS[port]} were not measured. They are filled in from {_COLUMNS[1 - port]}, as "
        "for a part that is the same from both ends (--symmetric)"
    )
    return replace(data, s=s, notes=(*data.notes, note))
