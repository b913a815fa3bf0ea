"""The `! Port Impedance` comments in which a field solver gives the true references."""

import re

import numpy as np

from ..common import Array, DataError
from ..network import waves
from .header import Line

_FLOAT = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"


def read_comments(comments: list[Line], frequencies: int, ports: int) -> tuple[Array | None, int]:
    """Return the impedances in HFSS's comments, (F, P) or (1, P) or None, and their first line.

    A comment may continue over several lines, and may hold a whole matrix.
    """
    blocks: list[list[str]] = []
    first = previous = 0
    for line, comment in comments:
        rest, heading = re.subn(r"^\s*port impedances?", "", comment.lower().replace("!", " "))
        words = re.findall(_FLOAT, rest) if heading or line == previous + 1 else []
        if not words or re.sub(rf"{_FLOAT}|\s", "", rest):
            continue
        if heading:
            blocks.append([])
        if blocks:
            blocks[-1] += [word.replace(",", ".") for word in words]
            first, previous = first or line, line
    if not blocks or (len(blocks) == 1 and len(blocks[0]) < 2 * ports):  # a remark, not data
        return None, 0
    sizes = {len(block) for block in blocks}
    if len(blocks) not in (1, frequencies) or sizes not in ({2 * ports}, {2 * ports**2}):
        raise DataError(
            f"line {first}: the Port Impedance comments do not give {ports} complex values for "
            f"each of the {frequencies} frequencies. Export the file again, renormalised to 50 ohm"
        )
    z0 = np.array(blocks, float).view(complex)
    return (z0 if z0.shape[1] == ports else z0[:, :: ports + 1]), first


def reconcile(
    ohms: Array, z0: Array, line: int, is_remark: bool, stated: bool
) -> tuple[Array | None, list[str]]:
    """Choose between the comments' impedances `ohms` and the file's references `z0`.

    Returns `ohms`, or None to keep `z0`, with a note if they differ. A single remark does not
    override references that the file `stated`.
    """
    if np.allclose(ohms, z0, rtol=1e-12, atol=0):
        return None, []
    start = f"line {line}: a Port Impedance comment differs from the reference of {waves.ohms(z0)}"
    if is_remark and stated:
        return None, [f"{start}, and was ignored. If it is right, give its values after R"]
    renormalised = ohms.imag.any() or (ohms != ohms[0]).any()  # the caller notes that
    return ohms, [] if renormalised and not is_remark else [f"{start}, and was used in its place"]
