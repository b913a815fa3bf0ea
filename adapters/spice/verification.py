"""Set a subcircuit's operating point, AC sweep and transient in ngspice against the truth."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from ..common import Array, Progress, Response, silent
from ..macromodel.sampling import Samples
from .ngspice import INSTALL, SAVE, NoSimulator, SimulationError, simulate
from .pulse import Pulses, predict, pulses_for
from .subcircuit import Subcircuit

SECONDS = 600.0
_MOST_STEPS = 5e6
_AC_WORK = 2e8  # elements x ports x frequencies, where starting a sweep counts as 100 of them


@dataclass(frozen=True)
class Truth:
    """What the subcircuit should do."""

    f: Array  # (F,) Hz: where the AC sweep may look. Evenly spaced runs are quickest
    s: Array  # (F, P, P)
    z0: Array  # (P,)
    dc: Array | None  # (P, P), if it is known
    response: Response  # S anywhere in `band`
    band: tuple[float, float]  # Hz: for the pulse
    suspects: Array  # indices of f that must not be skipped


@dataclass(frozen=True)
class Limits:
    dc: float
    ac: float

    @property
    def transient(self) -> float:
        """Volts, for 1 V pulses. The ends send an error round again, and ngspice adds its own."""
        return max(5 * self.ac, 1e-3)


@dataclass(frozen=True)
class Waveforms:
    time: Array  # (T,) seconds
    simulated: Array  # (T, P) volts
    predicted: Array
    ends: Array  # (P,) ohms


@dataclass(frozen=True)
class Verdict:
    status: str  # "passed", "failed" or "skipped"
    reason: str = ""
    simulator: str | None = None
    errors: dict[str, float] = field(default_factory=dict)  # by "dc", "ac" and "transient"
    gain: float | None = None  # the largest singular value seen, in and above the band
    waveforms: Waveforms | None = None


def verify(
    circuit: Subcircuit,
    truth: Truth,
    limits: Limits,
    seconds: float = SECONDS,
    progress: Progress = silent,
) -> Verdict:
    progress("checking the subcircuit in ngspice")
    simulator, gain, waveforms = None, None, None
    errors: dict[str, float] = {}
    try:
        with ThreadPoolExecutor(1) as pool:
            sweeping = pool.submit(_small_signal, circuit, truth, seconds)
            try:
                waveforms = _transient(circuit, truth, limits.transient / 5, seconds)
            finally:
                simulator, errors, gain = sweeping.result()
    except NoSimulator as error:
        return Verdict("skipped", f"{error}. To install it: {INSTALL}")
    except SimulationError as error:
        return Verdict("failed", str(error), simulator, errors, gain)
    if waveforms:
        errors["transient"] = float(abs(waveforms.simulated - waveforms.predicted).max())
    names = {"dc": "DC", "ac": "AC", "transient": "transient"}
    misses = [
        f"the {names[name]} error {error:.2g} is over the limit of {getattr(limits, name):.2g}"
        for name, error in errors.items()
        if not error <= getattr(limits, name)
    ]
    if misses or waveforms:
        status = "failed" if misses else "passed"
        return Verdict(status, "; ".join(misses), simulator, errors, gain, waveforms)
    reason = f"the band is so narrow that a pulse takes over {_MOST_STEPS:g} time steps. Widen it"
    return Verdict("skipped", reason, simulator, errors, gain)


def _bench(circuit: Subcircuit, elements: list[str]) -> list[str]:
    nodes = " ".join("0" if port is None else f"n{port}" for port in circuit.pins)
    saves = [f".save v(n{port})" for port in range(circuit.ports)]
    return [*circuit.lines, f"xdut {nodes} {circuit.name}", *elements, *saves]


def _voltages(plot: dict[str, Array], ports: int) -> Array:
    return np.stack([plot[f"v(n{port})"] for port in range(ports)], axis=1)


def _small_signal(
    circuit: Subcircuit, truth: Truth, seconds: float
) -> tuple[str, dict[str, float], float]:
    """Drive each port in turn with a unit wave, between matched ends."""
    ports, root = circuit.ports, np.sqrt(truth.z0)
    runs = _affordable_runs(truth, _AC_WORK / (len(circuit.lines) * ports))
    top = truth.f[-1]
    sweeps = [f"ac lin {len(r)} {truth.f[r[0]]:.17g} {truth.f[r[-1]]:.17g}" for r in runs]
    analyses = ["op", *sweeps, f"ac dec 15 {top:.17g} {1e3 * top:.17g}"]
    elements, commands = [], []
    for port, ohms in enumerate(truth.z0):
        elements += [f"r{port} n{port} 0 {ohms:.17g}", f"i{port} 0 n{port} dc 0 ac 0"]
        commands += [f"alter @i{port}[{key}] = {2 / root[port]:.17g}" for key in ("dc", "acmag")]
        commands += [line for analysis in analyses for line in (analysis, SAVE, "destroy all")]
        commands += [f"alter @i{port}[{key}] = 0" for key in ("dc", "acmag")]
    done = simulate(_bench(circuit, elements), commands, seconds)
    plots = [done.plots[k * len(analyses) : (k + 1) * len(analyses)] for k in range(ports)]
    columns = [np.concatenate([_voltages(plot, ports) for plot in driven]) for driven in plots]
    s = np.stack(columns, axis=2) / root[:, None] - np.eye(ports)
    index = np.concatenate(runs)
    swept = np.concatenate([plot["frequency"].real for plot in plots[0][1:-1]])
    if len(swept) != len(index) or not np.allclose(swept, truth.f[index], rtol=1e-8, atol=0):
        raise SimulationError("ngspice swept other frequencies than those asked for")
    errors = {} if truth.dc is None else {"dc": float(abs(s[0] - truth.dc).max())}
    errors["ac"] = float(abs(s[1 : 1 + len(index)] - truth.s[index]).max())
    return done.simulator, errors, float(np.linalg.svd(s, compute_uv=False).max())


def _even_runs(f: Array) -> Iterator[Array]:
    """Indices of f, in runs that one linear sweep reproduces."""
    first = 0
    while first < len(f):
        last = min(first + 1, len(f) - 1)
        while last + 1 < len(f):
            expected = f[first] + (f[last] - f[first]) * (last + 1 - first) / (last - first)
            if abs(f[last + 1] - expected) > 1e-13 * expected:
                break
            last += 1
        last = last if last - first > 2 else first
        yield np.arange(first, last + 1)
        first = last + 1


def _affordable_runs(truth: Truth, budget: float) -> list[Array]:
    """Every frequency if the circuit is small; else an even share of them, and the suspects."""
    runs = list(_even_runs(truth.f))
    stride = 1 + int(len(truth.f) / np.clip(budget / 4, 200, 10_000))
    long = [run[:: min(stride, len(run) // 4)] for run in runs if len(run) > 1]
    short = [run for run in runs if len(run) == 1]
    most = int(np.clip(budget / 200, 8, 2000))
    chosen = long[:: 1 + len(long) // most] + short[:: 1 + len(short) // most]
    return chosen + [np.array([i]) for i in np.setdiff1d(truth.suspects, np.concatenate(chosen))]


def _transient(circuit: Subcircuit, truth: Truth, volts: float, seconds: float) -> Waveforms | None:
    """None if the run would take too many steps."""
    samples, across = Samples(truth.f, truth.s), np.linspace(*truth.band, 400)
    if (beyond := across[(across < truth.f[0]) | (across > truth.f[-1])]).size:
        samples |= Samples(beyond, truth.response(beyond))
    pulses = pulses_for(samples.f, samples.s, truth.z0, *truth.band)
    if not pulses.high > pulses.low or 40 * pulses.high * pulses.stop > _MOST_STEPS:
        return None
    prediction = predict(pulses, truth.response, min(volts, 2e-3))
    # A long run takes longer steps, and so up to half of the limit in place of a fifth.
    work = len(circuit.lines) * pulses.stop / prediction.step
    step = prediction.step * float(np.clip(work / 5e7, 1, 1.58))
    if pulses.stop / step > _MOST_STEPS:
        return None
    time, simulated = _run(circuit, pulses, step, seconds)
    wanted = max(600, int(7 * pulses.high * pulses.stop))
    every = slice(None, None, max(1, len(time) // min(wanted, 20_000)))
    return Waveforms(time[every], simulated[every], prediction.at(time[every]), pulses.ends)


def _run(circuit: Subcircuit, pulses: Pulses, step: float, seconds: float) -> tuple[Array, Array]:
    elements = []
    for port, ohms in enumerate(pulses.ends):
        elements += [f"b{port} s{port} 0 v={pulses.expression(port)}"]
        elements += [f"r{port} s{port} n{port} {ohms:.17g}"]
    commands = [f"tran {step:.6g} {pulses.stop:.6g} 0 {step:.6g}", SAVE]
    plot = simulate(_bench(circuit, elements), commands, seconds).plots[0]
    if plot["time"][-1] < 0.999 * pulses.stop:
        raise SimulationError("the transient stopped early")
    return plot["time"], _voltages(plot, circuit.ports)
