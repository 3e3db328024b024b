"""Times HiGHS on the long-only portfolio of least 95% ES, for the scenarios in a CSV file.

Prints a row for each form of the linear programme: its name, CPU seconds and the ES.
"""

import statistics
import sys
import time
from dataclasses import dataclass

try:
    import numpy as np
    import scipy
    from numpy.typing import NDArray
    from scipy import optimize, sparse
except ImportError:
    sys.exit(3)

Array = NDArray[np.float64]
TAIL = 0.05


@dataclass
class Programme:
    """Minimise cost x, with rows x <= 0, total x = 1 and x within bounds. The ES is sign times the minimum."""

    name: str
    cost: Array
    rows: sparse.csc_matrix
    total: Array
    bounds: Array
    sign: float


def primal(returns: Array) -> Programme:
    """The variables are the weights, the VaR and each scenario's loss beyond it."""
    count, assets = returns.shape
    cost = np.concatenate([np.zeros(assets), [1], np.full(count, 1 / (TAIL * count))])
    rows = sparse.hstack([-returns, -np.ones((count, 1)), -sparse.identity(count)], format="csc")
    total = np.concatenate([np.ones(assets), np.zeros(1 + count)])
    bounds = np.array([(0, np.inf)] * assets + [(-np.inf, np.inf)] + [(0, np.inf)] * count)
    return Programme("primal", cost, rows, total, bounds, 1)


def dual(returns: Array) -> Programme:
    """The variables are the scenarios' probabilities, and a mean loss that every asset has under them."""
    count, assets = returns.shape
    rows = sparse.csc_matrix(np.hstack([returns.T, np.ones((assets, 1))]))
    bounds = np.array([(0, 1 / (TAIL * count))] * count + [(-np.inf, np.inf)])
    return Programme("dual", np.append(np.zeros(count), -1), rows, np.append(np.ones(count), 0), bounds, -1)


def solve(p: Programme, presolve: bool, rounds: int) -> tuple[float, float]:
    """Returns the median CPU seconds, and the ES."""
    seconds: list[float] = []
    for _ in range(rounds):
        start = time.process_time()
        result = optimize.linprog(
            p.cost, p.rows, np.zeros(p.rows.shape[0]), [p.total], [1], p.bounds,
            method="highs-ds", options={"presolve": presolve},
        )
        seconds.append(time.process_time() - start)
        if not result.success:
            sys.exit(f"the {p.name} programme: {result.message}")
    return statistics.median(seconds), p.sign * result.fun


def main() -> None:
    returns = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
    for programme, rounds in (dual(returns), 5), (primal(returns), 1):
        seconds, es = min(solve(programme, presolve, rounds) for presolve in (True, False))
        print(f"HiGHS on the {programme.name} (SciPy {scipy.__version__}),{seconds},{es}")


if __name__ == "__main__":
    main()
