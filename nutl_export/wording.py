"""Numbers in words, for messages, summaries and reports."""

import math

_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnum", "", *"kMGT"], strict=True))


def scale_for(size: float, unit: str) -> tuple[float, str]:
    """The multiple of the unit that suits `size`, and its name: (1e9, "GHz")."""
    power = 3 * math.floor(math.log10(size * 1.00001) / 3) if 0 < size < math.inf else 0
    power = min(max(power, -15), 12)
    return 10.0**power, _PREFIXES[power] + unit


def hertz(f: float) -> str:
    scale, unit = scale_for(f, "Hz")
    return f"{f / scale:.4g} {unit}" if f < math.inf else "infinity"
