import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import panel_mc as pm

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"
EXPECTED = json.loads((DATA / "expected.json").read_text())


@pytest.fixture(scope="session")
def rl100():
    return pm.read_panel(DATA / "rl100_panel.csv")


def outside_file(name):
    """A file that may not be redistributed, from the folder that PANEL_MC_DATA names."""
    path = Path(os.environ.get("PANEL_MC_DATA", "missing"), name)
    if not path.exists():
        pytest.skip(f"{name} may not be redistributed; set PANEL_MC_DATA to a folder that has it")
    return path


def sparse_chain(rng, products):
    """A chain with zeros, self-loops, and products that nobody arrives at."""
    shape = products + 1, products + 1
    matrix = rng.random(shape) * (rng.random(shape) < rng.choice([0.3, 0.6, 1]))
    matrix[0, rng.integers(1, products + 1)] += 0.3
    for state in range(1, products + 1):
        matrix[state, rng.integers(state)] += 0.1  # a way down to no purchase
    matrix /= matrix.sum(axis=1, keepdims=True)
    return pm.MarkovChain(matrix[0], matrix[1:])


def random_model(rng, products, kind):
    if kind == "chain":
        return sparse_chain(rng, products)
    if kind == "mnl":
        return pm.MNL(rng.integers(1, 5, products + 1))
    if kind == "lists":
        lists = [rng.permutation(products + 1) for _ in range(8)]
        return pm.RankList(lists, rng.dirichlet(np.ones(8)), range(1, products + 1))
    parts = [random_model(rng, products, part) for part in ("chain", "mnl", "lists")]
    mixture = pm.Mixture(parts, rng.dirichlet(np.ones(3)))
    return mixture if kind == "mixture" else pm.DepartureModel(mixture, *rng.uniform(0.1, 1, 4))


def random_history(rng, model, most=4):
    return model.simulate(1, int(rng.integers(1, most + 1)), seed=int(rng.integers(10**6))).history(
        1
    )


KINDS = ["chain", "mnl", "lists", "mixture", "departures"]
