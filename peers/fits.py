"""A fit of eleven unknowns in SciPy, with CasADi's derivatives of the solution."""

import tomllib
from collections.abc import Iterator
from functools import partial
from typing import Any

import casadi
import numpy as np
from common import ROOT, Comparison, epifolio, timed
from scipy.optimize import least_squares
from scipy.special import gammaln, xlogy
from scipy.stats import qmc

CASE = ROOT / "tests" / "cases" / "trust" / "many-unknowns.toml"
# As many as epifolio's first round has, of the two that it takes.
STARTS = 33
TOLERANCE = 1e-6


def predictor(days: Any) -> tuple[Any, Any]:
    """The four series, and the same with their derivatives by the unknowns' logarithms."""
    logs, state = casadi.SX.sym("p", 11), casadi.SX.sym("x", 9)
    beta, silent, sigma, shown, gamma, admit, leave, worsen, die, report, seeded = casadi.vertsplit(
        casadi.exp(logs)
    )
    s, e, p, a, i, h, u = casadi.vertsplit(state[:7])
    infection = beta * s * (p + i + silent * a) / 1e6
    rates = casadi.vertcat(
        -infection,
        infection - sigma * e,
        sigma * e - p / 2,
        (1 - shown) * p / 2 - a / 6,
        shown * p / 2 - (gamma + admit) * i,
        admit * i - (leave + worsen) * h,
        worsen * h - (0.08 + die) * u,
        die * u,
        report * shown * p / 2,
    )
    options = {"reltol": TOLERANCE, "abstol": 1e-8, "disable_internal_warnings": True}
    equations = {"x": state, "p": logs, "ode": rates}
    solver = casadi.integrator("course", "cvodes", equations, 0, [0, *days], options)
    start = casadi.Function("start", [logs], [casadi.vertcat(1e6, seeded, *[0] * 7)])
    unknowns = casadi.MX.sym("p", 11)
    course = solver(x0=start(unknowns), p=unknowns)["xf"]
    rise = course[:, 1:] - course[:, :-1]
    means = casadi.horzcat(rise[8, :], course[5, 1:], course[6, 1:], rise[7, :]).T
    slopes = casadi.jtimes(means, unknowns, casadi.DM.eye(11))
    return casadi.Function("predict", [unknowns], [means]), casadi.Function(
        "slopes", [unknowns], [means, slopes]
    )


def fits() -> Iterator[Comparison]:
    text, data = CASE.read_text(encoding="utf-8"), CASE.with_suffix(".csv")
    ranges = tomllib.loads(text)["experiments"]["fit"]["estimate"]
    low, high = np.log(np.array(list(ranges.values()))).T
    table = np.loadtxt(data, delimiter=",", skiprows=1)
    counts, (predict, differentiate) = table[:, 1:].T.ravel(), predictor(table[:, 0])

    def deviance(means: Any) -> Any:
        excess = np.maximum(means - counts + xlogy(counts, counts / means), 0)
        return np.sign(means - counts) * np.sqrt(2 * excess)

    def residuals(logs: Any) -> Any:
        return deviance(np.maximum(np.array(predict(logs)).ravel(), 1e-12))

    def jacobian(logs: Any) -> Any:
        means, slopes = map(np.array, differentiate(logs))
        means = np.maximum(means.ravel(), 1e-12)
        own = deviance(means)
        is_near = np.abs(own) < 1e-6
        factor = np.where(is_near, means**-0.5, (1 - counts / means) / np.where(is_near, 1, own))
        return factor[:, None] * slopes

    def search() -> float:
        starts = qmc.scale(qmc.LatinHypercube(11, seed=1).random(STARTS), low, high)
        descend = partial(least_squares, residuals, jac=jacobian, bounds=(low, high), ftol=1e-6)
        constant = np.sum(counts - xlogy(counts, counts) + gammaln(counts + 1))
        return float(min(descend(start).cost for start in starts) + constant)

    study = text.replace(f'"{data.name}"', f"'{data}'\nintervals = false")
    ours, found = epifolio(study, "fit", repeats=1)
    theirs, loss = timed(search, 1)
    evidence = f"−log L {found['loss']:.3f} against {loss:.3f}"
    peer = f"CasADi with SciPy, from {STARTS} starts"
    yield Comparison("Eleven unknowns", peer, ours, theirs, found["loss"] < loss + 1e-3, evidence)
