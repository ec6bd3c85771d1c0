"""A stiff chain of 1,000 patches in CVODE with a sparse solver, as CasADi carries it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import casadi
import numpy as np
from common import Comparison, epifolio, timed

PATCHES = 1000
TOLERANCE = 1e-8
RUNS = 64
STUDY = f"""
    format = 1
    groups.k = {{ from = 1, to = {PATCHES} }}
    [model]
    infected = ["I"]
    flows = [
      "S[k] -> I[k] : (beta + 0.1*sin(k))*S[k]*I[k]/(S[k] + I[k])",
      "I[k] -> S[k] : gamma*I[k]",
      "S[k] -> S[k+1] : 1000*S[k]",
      "S[k] -> S[k-1] : 1000*S[k]",
      "I[k] -> I[k+1] : 1000*I[k]",
      "I[k] -> I[k-1] : 1000*I[k]",
    ]
    [compartments]
    "S[k]" = "2500*k^-2.5"
    "I[k]" = "k^-2.5"
    [parameters]
    gamma = 0.1
    beta = 0.3
    [experiments.course]
    run = "simulate"
    until = 100
    tolerance = {TOLERANCE}
    [experiments.design]
    run = "sensitivity"
    method = "prcc"
    of = "course.final.I_1"
    ranges = {{ gamma = [0.099, 0.101], beta = [0.299, 0.301] }}
    samples = {RUNS}
"""
PLACES = np.arange(1.0, PATCHES + 1)
START = np.outer(PLACES**-2.5, [2500, 1]).ravel()


def equations() -> dict[str, Any]:
    """The two compartments of a patch are neighbours, which keeps the factors sparse."""
    state = casadi.SX.sym("x", 2, PATCHES)
    s, i = state[0, :], state[1, :]
    infection = casadi.DM(0.3 + 0.1 * np.sin(PLACES)).T * s * i / (s + i) - 0.1 * i
    onward, edge = 1000 * (state[:, :-1] - state[:, 1:]), casadi.SX(2, 1)
    travel = casadi.horzcat(edge, onward) - casadi.horzcat(onward, edge)
    rates = casadi.vertcat(-infection, infection) + travel
    return {"x": casadi.vec(state), "ode": casadi.vec(rates)}


def by_cvode(tolerance: float, factoriser: str, repeats: int) -> tuple[float, Any]:
    options = {
        "reltol": tolerance,
        "abstol": 1e-30,
        "linear_solver": factoriser,
        "max_num_steps": 10**6,
    }
    solver = casadi.integrator("patches", "cvodes", equations(), 0, 100, options)
    seconds, found = timed(partial(solver, x0=START), repeats)
    return seconds, np.array(found["xf"]).ravel()[1::2]


def stiff_runs() -> Iterator[Comparison]:
    truth = by_cvode(1e-13, "csparse", 1)[1]
    ours, found = epifolio(STUDY, "course")
    infected = np.array([found["final"][f"I_{k + 1}"] for k in range(PATCHES)])
    our_error: float = np.max(np.abs(infected / truth - 1))
    # Its tolerance is tightened, but not past our accuracy.
    matched = None
    for tolerance in TOLERANCE * 10 * 0.5 ** np.arange(10):
        trials = (by_cvode(tolerance, factoriser, 2) for factoriser in ("csparse", "qr"))
        theirs, infected = min(trials, key=lambda trial: trial[0])
        error: float = np.max(np.abs(infected / truth - 1))
        if matched and error < our_error:
            break
        matched = theirs, error
    assert matched
    evidence = f"largest relative error {our_error:.1e} against {matched[1]:.1e}"
    peer, agrees = "CVODE, sparse, at about our accuracy", our_error < 1e-6
    each = epifolio(STUDY, "design", repeats=1)[0] / RUNS
    yield Comparison("A stiff run of 2,000 in a design", peer, each, matched[0], agrees, evidence)
    yield Comparison("The same, confirmed, with extremes", peer, ours, matched[0], agrees, evidence)
