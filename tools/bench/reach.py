"""How large a personal assortment problem the MILP solves."""

import time
from typing import Any

import numpy as np

import panel_mc as pm
from panel_mc.preliminaries.markov_chain import random_chain

INSTANCES, TIME_LIMIT = 5, 30
# Products, purchases, and the most products that may be offered.
CASES = [(30, 3, None), (30, 3, 5), (30, 5, None), (30, 7, None), (60, 3, None), (100, 3, None)]


def solve(products: int, purchases: int, max_size: int | None, seed: int) -> tuple[float, Any]:
    """A random chain, and cheap purchases that each beat two products and were never compared."""
    rng, chain = np.random.default_rng(seed), random_chain(products, seed, concentration=0.2)
    revenues = dict(zip(chain.products, np.sort(rng.uniform(1, 5, products))))
    others = np.arange(purchases + 1, products + 1)
    history = [(j, [j, *rng.choice(others, 2, replace=False)]) for j in range(1, purchases + 1)]
    began = time.perf_counter()
    best = pm.best_assortment(
        chain, revenues, history, max_size=max_size, method="milp", time_limit=TIME_LIMIT
    )
    return time.perf_counter() - began, best


def milp() -> list[dict[str, Any]]:
    solve(15, 2, None, 0)  # imports the solver
    rows = []
    for case in CASES:
        seconds, answers = zip(*(solve(*case, seed) for seed in range(INSTANCES)))
        rows.append(
            dict(zip(["products", "purchases", "max_size"], case))
            | {
                "proved optimal": f"{sum(best.optimal for best in answers)} of {INSTANCES}",
                "median seconds": np.median(seconds),
                "most seconds": max(seconds),
                "largest gap": max(best.bound / best.revenue - 1 for best in answers),
            }
        )
    return rows
