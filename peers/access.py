"""The four control problems of the access study in CasADi, by Hermite-Simpson collocation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import casadi
import numpy as np
from common import Comparison, bundled, epifolio, timed
from scipy.integrate import odeint

COSTS = [10, 50, 110, 160]
STEPS = 1000
UNTIL = 1000.0
START = [1000.0, 1.0, 0.0]
EXPERIMENT = f"""
    [experiments.peer_control]
    run = "control"
    controls = {{ alpha = [0, 1], gamma = [0, 1] }}
    minimize = "A*x2 + (B*alpha^2 + C*gamma^2)/2"
    until = {UNTIL}
    vary = {{ B = {COSTS} }}
"""


def rates(x: Any, u: Any) -> list[Any]:
    infection = (0.00042 * x[1] + 0.00001 * x[2]) * x[0]
    treated = u[0] * x[1] - u[1] * x[2]
    return [10 - infection - 0.01 * x[0], infection - treated - 0.03 * x[1], treated - 0.02 * x[2]]


def transcription() -> Any:
    """The states and the controls are unknown at each node; the cost of access is a parameter."""
    nodes, cost, width = casadi.SX.sym("z", 5, STEPS + 1), casadi.SX.sym("B"), UNTIL / STEPS

    def slopes(x: Any, u: Any) -> Any:
        return casadi.vertcat(*rates(x, u), x[1] + (cost * u[0] ** 2 + 10 * u[1] ** 2) / 2)

    at_nodes = [slopes(nodes[:3, k], nodes[3:, k]) for k in range(STEPS + 1)]
    objective, defects = 0, [nodes[:3, 0] - casadi.DM(START)]
    for k in range(STEPS):
        middle, bend = (
            (nodes[:, k] + nodes[:, k + 1]) / 2,
            width / 8 * (at_nodes[k] - at_nodes[k + 1]),
        )
        change = (
            width
            / 6
            * (at_nodes[k] + 4 * slopes(middle[:3] + bend[:3], middle[3:]) + at_nodes[k + 1])
        )
        objective += change[3]
        defects.append(nodes[:3, k + 1] - nodes[:3, k] - change[:3])
    problem = {"x": casadi.vec(nodes), "p": cost, "f": objective, "g": casadi.vertcat(*defects)}
    options: dict[str, Any] = {
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive"},
    }
    return casadi.nlpsol("access", "ipopt", problem, options)


def controls() -> Iterator[Comparison]:
    ours, found = epifolio(bundled("access") + EXPERIMENT, "peer_control")
    # A good guess is a true trajectory, under controls near the optimal ones.
    states = odeint(lambda x, _: rates(x, [0.5, 0]), START, np.linspace(0, UNTIL, STEPS + 1))
    guess = np.column_stack([states, np.tile([0.5, 0], (STEPS + 1, 1))]).ravel()
    upper = np.tile([np.inf, np.inf, np.inf, 1, 1], STEPS + 1)
    solver = partial(transcription(), lbx=0, ubx=upper, lbg=0, ubg=0)

    def solve(start: Any) -> list[float]:
        return [float(solver(x0=start, p=cost)["f"]) for cost in COSTS]

    cold = np.tile([*START, 0.5, 0.5], STEPS + 1)
    for name, start, repeats in (("a good guess", guess, 3), ("a cold start", cold, 1)):
        theirs, objectives = timed(partial(solve, start), repeats)
        gap: float = np.max(np.abs(np.array(objectives) / found["J"] - 1))
        peer, evidence = f"CasADi with IPOPT, from {name}", f"the costs differ by at most {gap:.1e}"
        yield Comparison("Four control problems", peer, ours, theirs, gap < 1e-3, evidence)
