"""Run each case in each simulator: `make simulators`. One that is missing fails the run."""

import re
import subprocess
import sys
from collections import Counter
from functools import partial

from .benches import ac, transient
from .cases import CASES, has_delays
from .programs import SIMULATORS, find

LIMITS = {ac: 1e-3, transient: 2e-3}  # the default tolerance in S; volts of a 1 V step


def slowed(netlist):
    """A wrong model: every capacitor and delay is 1% too large."""
    return re.sub(r"(?m)^([CT].*[ =])(\S+)$", lambda m: f"{m[1]}{1.01 * float(m[2])}", netlist)


def judged(title, name, bench, *arguments, on_miss="FAILED", **options):
    """`on_miss` is the verdict on a trial that is expected to miss its limit."""
    try:
        error = bench(*arguments, **options)
    except (OSError, RuntimeError, ValueError, IndexError, subprocess.SubprocessError) as reason:
        verdict, said = "FAILED", f"did not run: {reason}"
    else:
        within = "ok" if on_miss == "FAILED" else "FAILED"
        verdict, said = on_miss if not error <= LIMITS[bench] else within, f"{error:.1e}"
    print(f"{verdict:8}{title:34}{name:9}{bench.__name__:11}{said}", flush=True)
    return verdict


def both(title, found, netlist, case, **verdict):
    for name, simulate in found.items():
        start = {"bias": 0} if name == "gnucap" and has_delays(netlist) else {}
        yield judged(title, name, ac, simulate, netlist, case, **verdict)
        yield judged(title, name, transient, simulate, netlist, case, **verdict, **start)


def known_faults(found, netlist, case):
    """What the manual warns of. Should a simulator mend it, the manual has to change."""
    if "vacask" in found:
        unedited = partial(found["vacask"], edit="")
        yield judged("delays, unedited", "vacask", ac, unedited, netlist, case, on_miss="known")
    if "gnucap" in found:
        biased = found["gnucap"], netlist, case
        yield judged("delays, from a bias", "gnucap", transient, *biased, on_miss="known")


def verdicts(found):
    for case in CASES:
        netlist = case.netlist()
        yield from both(case.name, found, netlist, case)
        if case in (CASES[0], CASES[-1]):
            yield from both(
                "the same, 1% slow: must miss", found, slowed(netlist), case, on_miss="ok"
            )
    yield from known_faults(found, netlist, case)


def main(folder):
    found = {}
    for name, simulate in SIMULATORS.items():
        try:
            found[name] = partial(simulate, find(name, folder))
        except LookupError as reason:
            print(f"NOT RUN {name}: {reason}")
    count, missing = Counter(verdicts(found) if found else ()), len(SIMULATORS) - len(found)
    print(
        f"{count['ok']} passed, {count['FAILED']} failed, {count['known']} known faults of "
        f"simulators, {missing} simulators not run"
    )
    return int(bool(missing or count["FAILED"]))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
