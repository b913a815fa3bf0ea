"""`check`: passivity, reciprocity and causality of any network."""

from ..adapters.common import Progress, silent
from ..adapters.quality import Measure
from ..errors import error_context
from ..sources.flaws import findings, measures_of, one_path_problems
from ..sources.opening import Given, data_of
from ..wording import Outcome, outcome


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
    with error_context(data.origin):
        measures = measures_of(data)
    problems = [*one_path_problems(data), *findings(measures).values()]
    return Quality(
        **outcome(data.name, data.notes, problems),
        ports=data.ports,
        points=len(data.f),
        passivity=measures["passivity"],
        reciprocity=measures["reciprocity"],
        causality=measures["causality"],
    )
