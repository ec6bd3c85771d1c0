"""A virus that dies away under a daily dose, in libRoadRunner."""

from collections.abc import Iterator
from typing import Any

import antimony
import roadrunner
from common import ROOT, Comparison, epifolio, timed

CASE = ROOT / "tests" / "cases" / "trust" / "slow-clearance.toml"
MODEL = """
    -> T; 1e4
    T -> ; 0.01*T
    T -> I; 0.999*k*T*V
    T -> L; 0.001*k*T*V
    L -> I; 0.035*L
    L -> ; 0.005*L
    I -> D; I
    -> V; 3000*I
    V -> ; 23*V
    T = 3e5; L = 100; I = 7000; V = 9e5; D = 0
    drug := 10*exp(3*cos(2*pi*time))
    k := 2.4e-8/(1 + drug^2)
"""


def by_roadrunner(tolerance: float) -> tuple[float, Any]:
    antimony.loadAntimonyString(MODEL)
    solver = roadrunner.RoadRunner(antimony.getSBMLString())
    solver.integrator.relative_tolerance = tolerance
    solver.integrator.maximum_num_steps = 10**7

    def run() -> Any:
        solver.resetAll()
        return solver.simulate(0, 12000, 101, ["D"])[-1][0]

    return timed(run, repeats=10)


def clearance() -> Iterator[Comparison]:
    study = CASE.read_text(encoding="utf-8")
    ours, found = epifolio(study, "course", repeats=10)
    # The loosest tolerance that gives it the six digits which epifolio vouches for.
    for tolerance in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10):
        theirs, dead = by_roadrunner(tolerance)
        gap = abs(dead / found["final"]["D"] - 1)
        if gap < 1e-6:
            break
    # Both are brief, so they take turns, lest a busy moment fall on one alone.
    for _ in range(8):
        ours = min(ours, epifolio(study, "course", repeats=10)[0])
        theirs = min(theirs, by_roadrunner(tolerance)[0])
    peer, evidence = f"libRoadRunner at {tolerance:g}", f"the dead cells differ by {gap:.1e}"
    yield Comparison("Clearance under a daily dose", peer, ours, theirs, gap < 1e-6, evidence)
