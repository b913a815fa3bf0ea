"""The transient of the check: which time steps to try, and how far off ngspice is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..common import Array, Response
from .ngspice import SAVE, SimulationError, announce
from .pulse import Prediction, Pulses, accurate_step, as_integrated, predict
from .reader import Subcircuit
from .timing import OF_DELAY

_MAX_STEPS = 5e6
_MAX_HISTORY = 1e11  # steps x the samples in T lines, all of which ngspice moves at each step
_SHORTER = 2.5  # the most, from one try to the next


@dataclass(frozen=True)
class Waveforms:
    time: Array  # (T,) seconds
    simulated: Array  # (T, P) volts
    predicted: Array
    ends: Array  # (P,) ohms
    drifts: bool  # whether the prediction includes what the time step does

    @property
    def error(self) -> float:
        return float(abs(self.simulated - self.predicted).max())


@dataclass(frozen=True)
class Transient:
    pulses: Pulses
    prediction: Prediction
    step: float  # seconds
    drifts: bool

    def commands(self) -> Iterator[str]:
        yield announce(f"a transient of {self.pulses.stop / self.step:.0f} steps")
        yield from (f"alter r{port} = {ohms:.17g}" for port, ohms in enumerate(self.pulses.ends))
        yield from (f"tran {self.step:.9g} {self.pulses.stop:.6g} 0 {self.step:.9g}", SAVE)

    def waveforms(self, time: Array, volts: Array) -> Waveforms:
        """From ngspice's times (T,) and port voltages (T, P)."""
        pulses = self.pulses
        if time[-1] < 0.999 * pulses.stop:
            raise SimulationError("the transient stopped early")
        wanted = np.clip(7 * pulses.high * pulses.stop, 600, 20_000)
        every = slice(None, None, max(1, int(len(time) / wanted)))
        predicted = self.prediction.at(time[every])
        return Waveforms(time[every], volts[every], predicted, pulses.ends, self.drifts)


def transients(
    circuit: Subcircuit, pulses: Pulses, response: Response, volts: float
) -> Iterator[Transient]:
    """Those to try, with ever shorter steps; none if they would take too many.

    The last step is accurate to about `volts`. Longer ones come first where they can do: a T
    line's delay does not drift, and the drift of a lumped circuit is predicted too. That is only
    for one that is known to be passive, as a long step slows an unstable pole far above the band.
    """
    delays = [seconds for seconds in circuit.delays if seconds]
    lumped = circuit.passive and not circuit.delays

    def affordable(step: float) -> bool:
        steps = pulses.stop / step
        return steps <= _MAX_STEPS and steps * min(sum(delays) / step, steps) <= _MAX_HISTORY

    def plan(step: float) -> Transient:
        seen = as_integrated(pulses, response, step) if lumped else (pulses, response)
        return Transient(seen[0], predict(*seen, volts), step, lumped)

    if not pulses.high > pulses.low:
        return
    shortest_delay = max(OF_DELAY * min(delays, default=np.inf), 10 * pulses.stop / _MAX_STEPS)
    if not affordable(longest := min(pulses.longest_step, shortest_delay)):
        return
    first = plan(longest)
    last = accurate_step(pulses, first.prediction, volts)
    # A long run takes longer steps, and so errs by up to 2.5 times as much.
    last *= np.clip(len(circuit.lines) * pulses.stop / last / 5e7, 1, 1.58)
    steps = ladder(longest, last)
    for step in filter(affordable, steps if circuit.passive or circuit.delays else steps[-1:]):
        yield plan(step) if lumped and step < longest else replace(first, step=step)


def ladder(first: float, last: float) -> list[float]:
    """Falling steps in equal ratios: two that are nearly alike would seem to converge."""
    count = max(0, int(np.ceil(np.log(first / last) / np.log(_SHORTER))))
    return [float(step) for step in np.geomspace(first, last, count + 1)]
