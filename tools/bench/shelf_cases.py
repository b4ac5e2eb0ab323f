"""The assortment benchmark's cases. They use released names alone, so an old commit runs them too.

Run as a script: a case's name and its arguments as JSON, and it prints its figures as JSON.
"""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np

import panel_mc as pm
from panel_mc.io.datasets import complete_journey
from panel_mc.preliminaries.markov_chain import random_chain

Figures = dict[str, Any]


def timed(function: Any, *arguments: Any, **options: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - began


def revenues_for(model: Any, seed: int) -> dict[Any, float]:
    return dict(zip(model.products, np.random.default_rng(seed).uniform(1, 5, len(model.products))))


def fit_cereal(path: str) -> None:
    pm.fit(complete_journey("COLD CEREAL", 50), progress=False).model.save(path)


def with_leaving(model: Any, share: float) -> Any:
    """`model`, with `share` of the walks leaving at every step."""
    if isinstance(model, pm.DepartureModel):
        return pm.DepartureModel(with_leaving(model.base, share), *model.habits)
    if isinstance(model, pm.Mixture):
        return pm.Mixture([with_leaving(part, share) for part in model.components], model.weights)
    leaving = share * (np.arange(len(model.products) + 1) == 0)
    if isinstance(model, pm.MNL):
        shares = model.attraction / model.attraction.sum()
        return pm.MNL((1 - share) * shares + leaving, model.products)
    arrival, transition = (
        (1 - share) * rows + leaving for rows in (model.arrival, model.transition)
    )
    return pm.MarkovChain(arrival, transition, model.products)


def cereal(path: str, customers: int, leaving: float, seed: int) -> Figures:
    model, whole = pm.load(path), complete_journey("COLD CEREAL", 50)
    if leaving:
        model = with_leaving(model, leaving)

    def panel_of(count: int) -> Any:
        kept = set(whole.customers[:count])
        return pm.Panel.from_records([row for row in whole.records() if row[0] in kept])

    revenues, options = revenues_for(model, seed), {"max_size": 10, "progress": False}
    pm.recommend(model, panel_of(1), revenues, time_limit=1, **options)  # compiles and imports
    table, seconds = timed(pm.recommend, model, panel_of(customers), revenues, **options)
    gaps = table["gap"].tolist() if "gap" in table else None
    return {"seconds": seconds, "revenues": table["revenue"].tolist(), "gaps": gaps}


def large_model(kind: str, products: int, seed: int) -> Any:
    rng = np.random.default_rng(seed)
    chains = [random_chain(products, seed + number, 0.2) for number in range(32)]
    logits = [pm.MNL(np.append(30, rng.lognormal(0, 2, products))) for _ in range(25)]
    mixture = pm.Mixture(chains[:3] + logits, np.full(28, 1 / 28))
    return {
        "chain": lambda: chains[0],
        "logit": lambda: logits[0],
        "32 chains": lambda: pm.Mixture(chains, np.full(32, 1 / 32)),
        "25 logits": lambda: pm.Mixture(logits, np.full(25, 1 / 25)),
        "rankings": lambda: pm.RankList(chains[0].sample_customers(5000), None, chains[0].products),
        "departures": lambda: pm.DepartureModel(mixture, 0.3, 0.9, 0.5, 0.2),
    }[kind]()


def history_for(model: Any, purchases: int, seed: int) -> list[Any]:
    """Purchases from disjoint shelves of three, which is as wide as a history gets."""
    ranking = max(model.sample_customers(50, seed), key=len)[:-1]
    step = min(3, len(ranking) // max(purchases, 1))
    return [(ranking[step * n], ranking[step * n : step * (n + 1)]) for n in range(purchases)]


def limited(
    kind: str, purchases: int, max_size: int | None, transparent: bool, time_limit: float, seed: int
) -> Figures:
    for products in (15, 300):  # the small one compiles
        model = large_model(kind, products, seed)
        history = history_for(model, purchases if products == 300 else min(purchases, 2), seed)
        problem = model, revenues_for(model, seed), history, transparent, max_size
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            limit = time_limit if products == 300 else 0
            best, seconds = timed(pm.best_assortment, *problem, time_limit=limit)
    shortened = any("left out" in str(warning.message) for warning in caught)
    figures = {"revenue": best.revenue, "bound": best.bound, "method": best.method}
    return {"seconds": seconds, "shortened": shortened} | figures


def mixed_logit(path: str, number: int, time_limit: float) -> Figures:
    with open(path) as file:
        case = json.load(file)[number]
    segments = zip(case["no_purchase"], case["attractions"])
    model = pm.Mixture([pm.MNL([leave, *rest]) for leave, rest in segments], case["weights"])
    revenues = dict(zip(model.products, case["revenues"]))
    pm.best_assortment(model, revenues, time_limit=0)  # compiles
    best, seconds = timed(pm.best_assortment, model, revenues, time_limit=time_limit)
    return {"seconds": seconds, "revenue": best.revenue, "bound": best.bound, "method": best.method}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
