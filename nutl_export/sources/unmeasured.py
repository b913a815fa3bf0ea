"""Entries of S that are zero throughout: which were never measured, and how to fill them in.

Zeros are true of ideal parts and of lines that a simulator did not couple, so the pattern decides.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..adapters.common import Array
from ..adapters.network.waves import entry_name
from ..errors import InputError
from .data import Data

_NOTHING = 1.1e-9  # -180 dB: files in dB write a zero as -200 or less
_FLAT = 1e-4  # of the power: no measurement is so constant over a sweep
_RECIPROCAL = 1e-6  # in S: no measurement is so reciprocal
_FILL_IN = (
    "Measure the reflections too. Or, for one small part, write S11 = 1 - S21 into the file if it "
    "is in series and S11 = S21 - 1 if it is in shunt, and export with --symmetric"
)


def with_zeros_named(data: Data) -> Data:
    """With a problem for zeros that were not measured, or a note where that is in doubt."""
    zero = _zeros(data.s)
    if data.solved or data.problems or not zero.any():  # `mirrored` names its own problem
        return data
    undriven, matched = zero.all(axis=0), zero.diagonal()
    if undriven.any() and not (matched.all() and _is_flat(data.s).all()):
        return replace(data, problems=(*data.problems, _undriven_problem(data, zero)))
    return replace(data, notes=(*data.notes, *_doubts(data.s, zero)))


def mirrored(data: Data) -> Data:
    """A measurement from one end, completed as a part that is the same from both."""
    zero = _zeros(data.s)
    if (other := _other_ends(data.s, zero)) is None:
        raise InputError(
            "--symmetric completes data that was driven only from one end of each path, like a "
            "2-port whose S12 and S22 are zero, and this data is not that. Leave the option out"
        )
    if (data.z0 != data.z0[..., other]).any():
        raise InputError(
            "--symmetric needs the same reference at both ends. Measure the part from both"
        )
    undriven = zero.all(axis=0)
    s = np.where(undriven, data.s[:, other[:, None], other], data.s)
    paths = ", ".join(f"{k + 1} to {other[k] + 1}" for k in np.flatnonzero(~undriven))
    note = (
        f"{_names(zero & undriven)} were not measured. They are filled in as for a part that is "
        f"the same from both ends (--symmetric), with the ends {paths}"
    )
    problems = data.problems
    if (silent := _unexplained_matches(s, _zeros(s))).any():
        problems += (
            f"{_subject(np.diag(silent))} zero throughout, even with --symmetric: no reflection "
            f"was measured, so the model absorbs what the part would reflect. {_FILL_IN}",
        )
    return replace(data, s=s, notes=(*data.notes, note), problems=problems)


def _zeros(s: Array) -> Array:
    return abs(s).max(axis=0) <= _NOTHING


def _is_flat(s: Array) -> Array:
    """For each driven port, whether the power that comes out is the same at every frequency."""
    power = (abs(s) ** 2).sum(axis=1)
    return np.ptp(power, axis=0) <= _FLAT * power.max(axis=0)


def _unexplained_matches(s: Array, zero: Array) -> Array:
    """The ports that reflect nothing, though they are no ideal line, attenuator or coupler."""
    return zero.diagonal() & ~_is_flat(s)


def _other_ends(s: Array, zero: Array) -> Array | None:
    """The other end of each port's strongest path, if each path was driven from just one end."""
    driven, undriven = np.flatnonzero(~zero.all(axis=0)), np.flatnonzero(zero.all(axis=0))
    if len(driven) != len(undriven):
        return None
    far = undriven[abs(s[:, undriven[:, None], driven]).mean(axis=0).argmax(axis=0)]
    if len(set(far)) < len(far):
        return None
    other = np.arange(len(zero))
    other[driven], other[far] = far, driven
    return other


def _undriven_problem(data: Data, zero: Array) -> str:
    undriven = zero.all(axis=0)
    ports = " or ".join(map(str, np.flatnonzero(undriven) + 1))
    found = (
        f"{_subject(zero)} zero throughout, as an analyser saves what it did not measure. A model "
        f"of that absorbs all that reaches port {ports}"
    )
    if zero.diagonal().all():
        return f"{found}, and reflects nothing. {_FILL_IN}"
    if not zero[undriven].all() and _other_ends(data.s, zero) is not None:
        return (
            f"{found}. If the part is the same from both ends, export with --symmetric; if not, "
            "measure it from both"
        )
    whole = [int(k) for k in np.flatnonzero(~zero.diagonal())]
    listed = ",".join(str(data.taken[k] if data.taken else k + 1) for k in whole)
    return f"{found}. Measure from every port, or keep those that were driven with --ports {listed}"


def _doubts(s: Array, zero: Array) -> Iterator[str]:
    """A note on the zeros that are right for some ideal part, but may not have been measured."""
    doubtful = np.diag(_unexplained_matches(s, zero)) | zero.all(axis=0)
    mismatched = ~zero.diagonal()
    missing = zero & mismatched & mismatched[:, None]
    if abs(s - s.mT)[:, ~(zero | zero.T)].max(initial=0) <= _RECIPROCAL:
        missing &= ~zero.T @ ~zero  # a simulator leaves zeros between networks that do not meet
    if (doubtful := doubtful | missing).any():
        yield (
            f"{_subject(doubtful)} zero throughout. That is right for an ideal match or ideal "
            "isolation, but an analyser also saves zeros for what it did not measure. If so, "
            "measure those entries too"
        )


def _names(entries: Array) -> str:
    """The first few of the entries (P, P), column by column."""
    *names, last = (entry_name(row, column) for column, row in np.argwhere(entries.T))
    if len(names) > 5:
        names, last = names[:5], f"{len(names) - 4} more entries"
    return f"{', '.join(names)} and {last}" if names else last


def _subject(entries: Array) -> str:
    return f"{_names(entries)} {'is' if entries.sum() == 1 else 'are'}"
