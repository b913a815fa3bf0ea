"""`check`: passivity, reciprocity and causality of any network."""

from ..adapters.common import Progress, silent
from ..adapters.quality import Measure, quality
from ..errors import blame
from ..sources.opening import Given, data_of
from ..wording import Outcome, hertz, outcome

_ADVICE = {
    "passivity": "a singular value is {worst:.6g} at {where}: the data has gain. "
    "`nutl export` writes the nearest passive model",
    "reciprocity": "S and its transpose differ by {worst:.3g} at {where}. "
    "Unless the device is not reciprocal, check the calibration",
    "causality": "the response turns the wrong way, most at {where}. "
    "Noise, coarse samples and too much de-embedding do that",
}


class Quality(Outcome):
    ports: int
    points: int
    passivity: Measure
    reciprocity: Measure
    causality: Measure


def check(source: Given, *, progress: Progress = silent) -> Quality:
    """Passivity, reciprocity and causality by the measures of IEEE 370, with the worst frequencies.

    `ok` asks for no singular value above 1.00001, and for the grade "acceptable" in the other two.
    """
    data = data_of(source, progress)
    with blame(data.origin):
        measures = quality(data.f, data.on(50 if data.z0.ndim == 2 else None).s)
    problems = [
        _ADVICE[name].format(**measure, where=hertz(measure["worst_frequency"]))
        for name, measure in measures.items()
        if not measure["ok"]
    ]
    return Quality(
        **outcome(data.name, data.notes, problems),
        ports=data.ports,
        points=len(data.f),
        passivity=measures["passivity"],
        reciprocity=measures["reciprocity"],
        causality=measures["causality"],
    )
