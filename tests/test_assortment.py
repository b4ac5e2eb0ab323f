"""Assortments, against stored revenues and against trying every offer set."""

import itertools

import numpy as np
import pytest
from conftest import EXPECTED, KINDS, random_history, random_model

import panel_mc as pm
from panel_mc.assortment.conditional import best_in_table
from panel_mc.assortment.demand import demands
from panel_mc.assortment.households import best_shelves
from panel_mc.assortment.logits import tightening_bounds
from panel_mc.assortment.problem import make_problem
from panel_mc.assortment.search import ceiling_of, good_shelf
from panel_mc.engine.subsets import all_sets, set_numbers
from panel_mc.hardness.partition import find_partition
from panel_mc.preliminaries.markov_chain import chain_of, random_chain
from panel_mc.preliminaries.ranking_model import RankingModel


def revenue_of(model, revenues, offered, history):
    shares = model.choice_probabilities(offered, history)
    return sum(shares[product] * revenues[product] for product in offered)


@pytest.mark.parametrize("case", EXPECTED["cases"])
@pytest.mark.parametrize("method", ["auto", "lp", "enumeration", "milp"])
def test_stored_revenues(case, method):
    model, history = pm.MarkovChain(case["arrival"], case["transition"]), case["history"]
    problems = {"tao": {}, "tcao": {"history": history, "transparent": True}}
    if method != "lp":
        problems |= {
            "cao": {"history": history},
            "cao_at_most_2": {"history": history, "max_size": 2},
        }
    for name, options in problems.items():
        best = pm.best_assortment(model, case["revenues"], method=method, **options)
        assert best.optimal and best.revenue == pytest.approx(case[name], abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(16))
def test_against_brute_force(kind, seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, int(rng.integers(2, 6)), kind)
    products = model.products
    revenues = dict(zip(products, rng.integers(0, 4, len(products))))  # with ties and zeros
    history, transparent = random_history(rng, model, 3) if seed % 4 else [], seed % 4 == 1
    include, exclude = ([j for j in products if rng.random() < 0.15] for _ in range(2))
    space = dict(zip(products, rng.integers(1, 4, len(products))))
    max_size, capacity = (rng.integers(0, 4), rng.integers(2, 8)) if seed % 3 == 0 else (None, 99)
    needed = {*include, *(j for j, _ in history if transparent and j)}
    feasible = {
        offered: revenue_of(model, revenues, offered, history)
        for size in range(len(products) + 1 if max_size is None else max_size + 1)
        for offered in itertools.combinations(products, size)
        if needed <= set(offered)
        and not set(exclude) & set(offered)
        and sum(map(space.get, offered)) <= capacity
    }
    rules = {"include": include, "exclude": exclude, "space": space, "capacity": capacity}
    methods = ["auto", "enumeration", "milp"]
    if kind in ("chain", "mnl") and max_size is None and (transparent or not history):
        methods.append("lp")
    for method in methods:
        arguments = model, revenues, history, transparent, max_size
        if not feasible:
            with pytest.raises(pm.PanelError, match="infeasible"):
                pm.best_assortment(*arguments, method=method, **rules)
            continue
        best = pm.best_assortment(*arguments, method=method, **rules)
        assert best.revenue == pytest.approx(feasible[best.products], abs=1e-9)
        assert best.optimal and best.revenue == pytest.approx(max(feasible.values()), abs=1e-7)


def test_a_stopped_search_returns_a_feasible_set_and_a_true_bound():
    model, history = random_chain(30, 1, 0.2), [(1, [1, 5]), (2, [2, 6]), (3, [3, 7])]
    revenues = dict(zip(model.products, np.linspace(1, 5, 30)))
    exact = pm.best_assortment(model, revenues, history, max_size=4, time_limit=300)
    assert exact.optimal
    for time_limit in (0, 1e-6, 0.2):
        best = pm.best_assortment(model, revenues, history, max_size=4, time_limit=time_limit)
        assert len(best.products) <= 4 and best.revenue - 1e-9 <= exact.revenue <= best.bound + 1e-7


def test_a_chain_fitted_to_purchases_alone():
    records = [r for r in random_chain(6).simulate(300).records() if r[1] != 0]
    model = pm.fit(pm.Panel.from_records(records), "hyb").model
    revenues = {product: product for product in model.products}
    for method, history in itertools.product(["auto", "enumeration", "milp"], [[], [(1, [1, 2])]]):
        best = pm.best_assortment(model, revenues, history, method=method)
        assert best.products == (6,) and best.revenue == pytest.approx(6) == best.bound


@pytest.mark.parametrize("products", [5, 16])
@pytest.mark.parametrize("kind", ["chain", "departures"])
def test_recommend_matches_one_customer_at_a_time(kind, products):
    rng = np.random.default_rng(1)
    model = random_model(rng, products, kind)
    panel, revenues = (
        model.simulate(6, visits=2),
        dict(zip(model.products, rng.uniform(1, 5, products))),
    )
    table = pm.recommend(model, panel, revenues, max_size=3)
    assert table.attrs["baseline"] == pm.best_assortment(model, revenues, max_size=3).products
    for row in table.itertuples():
        history = panel.history(row.customer)
        assert row.revenue == pytest.approx(revenue_of(model, revenues, row.products, history))
        assert row.baseline == pytest.approx(
            revenue_of(model, revenues, table.attrs["baseline"], history)
        )
        assert row.lift == pytest.approx(row.revenue - row.baseline, abs=1e-9) and row.lift >= -1e-8


def test_recommend_on_a_cycle_warns_and_on_an_impossible_history_names_the_customer():
    panel = pm.Panel.from_records([("Bo", 1, [1, 2]), ("Bo", 2, [1, 2])])
    with pytest.warns(pm.PanelWarning, match="cycle"):
        table = pm.recommend(pm.MNL([1, 1, 1]), panel, {1: 1, 2: 5}, transparent=True)
    assert table["products"][0] == (1, 2)
    with (
        pytest.warns(pm.PanelWarning),
        pytest.raises(pm.PanelError, match="'Bo'.*probability zero"),
    ):
        pm.recommend(pm.RankList([[1, 2]]), panel, {1: 1, 2: 5})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"revenues": {1: 1, 2: -1}}, "revenue of 2 is -1"),
        ({"revenues": {1: 1, 2: float("nan")}}, "revenue of 2 is nan"),
        ({"revenues": {1: 1}}, "no revenue for 2"),
        ({"revenues": {1: 1, 2: 1, 3: 1}}, "unknown product"),
        ({"revenues": [1, 2]}, "by label"),
        ({"include": [7]}, "not a known product"),
        ({"include": [1], "exclude": [1]}, "infeasible"),
        ({"include": [1, 2], "max_size": 1}, "infeasible"),
        ({"history": [(1, [1])], "transparent": True, "exclude": [1]}, "infeasible"),
        ({"capacity": 3}, "space"),
        ({"history": [(1, [1, 2]), (2, [1, 2])]}, "probability zero"),
        ({"history": [(1, [1])], "method": "lp"}, "The LP needs"),
    ],
)
def test_bad_problems_name_their_cause(options, message):
    with pytest.raises(pm.PanelError, match=message):
        pm.best_assortment(pm.MNL([1, 1, 1]), **({"revenues": {1: 1, 2: 2}} | options))


@pytest.mark.parametrize("seed", range(10))
def test_partition_by_assortment(seed):
    numbers = np.random.default_rng(seed).integers(1, 40, 7).tolist()
    sums = {sum(part) for size in range(7) for part in itertools.combinations(numbers, size)}
    assert (find_partition(numbers) is not None) == (sum(numbers) / 2 in sums)


def random_rules(rng, products):
    include, exclude = ([j for j in products if rng.random() < 0.1] for _ in range(2))
    rules = {"include": include[:1], "exclude": set(exclude) - set(include)}
    if rng.random() < 0.6:
        rules["max_size"] = int(rng.integers(1, 5))
    if rng.random() < 0.5:
        rules["space"] = dict(zip(products, rng.integers(0, 4, len(products))))
        rules["capacity"] = int(rng.integers(3, 8))
    return rules


def random_problem(rng, model):
    values = rng.integers(0, 4, 99) if rng.random() < 0.3 else rng.uniform(2, 5, 99)
    revenues = dict(zip(model.products, values))
    return make_problem(model.catalog, revenues, **random_rules(rng, model.products))


def enumerated(model, history, problem):
    """Every set's revenue, and the best that a feasible one earns."""
    table = problem.revenues @ model.subset_shares(history)[0]
    return table, table[problem.feasible(all_sets(model.catalog.size))].max()


def hardly_left(chain):
    rows = chain.matrix + 1e-3
    rows[:, 0] = 1e-12
    return chain_of(rows / rows.sum(axis=1, keepdims=True), chain.catalog)


@pytest.mark.parametrize("seed", range(30))
def test_a_batch_of_chains_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    chains = [random_model(rng, 8, "chain") for _ in range(4)]
    chains += [hardly_left(chains[0]), random_chain(8, seed)]
    problem, no_history = random_problem(rng, chains[0]), chains[0].catalog.encode([])
    required = problem.required | (rng.random((6, 9)) < 0.1)
    required[~problem.feasible(required)] = problem.required
    common = best_in_table(rng.random(2**8), problem)
    arguments = np.array([chain.matrix for chain in chains]), problem, required, common
    proved, hurried = best_shelves(*arguments), best_shelves(*arguments, branches=seed % 3)
    for row, chain in enumerate(chains):
        own = problem._replace(required=required[row])
        table, most = enumerated(chain, no_history, own)
        assert proved.revenue[row] == pytest.approx(most, abs=1e-8) == proved.bound[row]
        shelf, revenue, bound, baseline = (column[row] for column in hurried)
        assert own.feasible(shelf) and bound >= most - 1e-9
        assert [revenue, baseline] == pytest.approx(table[set_numbers(np.array([shelf, common]))])
        assert own.feasible(proved.offered[row])
        assert table[set_numbers(proved.offered[row])] == pytest.approx(most, abs=1e-8)


class Unlisted(RankingModel):
    """A kind of ranking model that the search has no fast path for."""

    def __init__(self, inner):
        super().__init__(inner.catalog)
        self.inner = inner

    def lattice_logs(self, likelihood):
        return self.inner.lattice_logs(likelihood)

    def draw_rankings(self, count, rng):
        return self.inner.draw_rankings(count, rng)

    def add_mass(self, moves, weight, mass):
        self.inner.add_mass(moves, weight, mass)

    to_frame = saved_fields = None


@pytest.mark.parametrize("kind", [*KINDS, "hardly left", "unlisted"])
@pytest.mark.parametrize("seed", range(12))
def test_neighbours_search_and_ceiling_against_enumeration(kind, seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, 6, kind if kind in KINDS else "chain")
    model = {"hardly left": hardly_left, "unlisted": Unlisted}.get(kind, lambda same: same)(model)
    history = model.catalog.encode(random_history(rng, model, 5) if seed % 4 else [])
    problem, (demand,) = random_problem(rng, model), demands(model, history)
    table, most = enumerated(model, history, problem)

    shelves = rng.permutation(all_sets(7))[:12]
    neighbours = set_numbers(shelves[:, None] ^ np.diag(np.arange(7) > 0))
    assert demand.around(shelves, problem) == pytest.approx(table[neighbours], abs=1e-9)

    shelf, revenue = good_shelf(demand, problem, np.inf)
    assert problem.feasible(shelf) and revenue == pytest.approx(table[set_numbers(shelf)], abs=1e-9)
    sets = all_sets(7)
    near = ((sets & ~shelf).sum(axis=1) <= 1) & ((shelf & ~sets).sum(axis=1) <= 1)
    assert table[near & problem.feasible(sets)].max() <= revenue + 1e-8
    assert ceiling_of(demand, problem, shelf, 0.0, np.inf) >= most - 1e-9


@pytest.mark.parametrize("seed", range(14))
def test_every_conic_bound_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    tastes = rng.lognormal(0, 3, (4, 2)).repeat(4, axis=1) * rng.lognormal(0, seed % 3, (4, 8))
    attractions = np.column_stack([rng.uniform(1, 5, 4), tastes * (rng.random((4, 8)) < 0.9)])
    model = pm.Mixture([pm.MNL(row) for row in attractions], rng.dirichlet(np.full(4, 5)))
    revenues = dict(zip(model.products, np.geomspace(5, 1, 8)))
    rules = random_rules(rng, model.products) if seed % 2 else {}
    problem = make_problem(model.catalog, revenues, **rules)
    table, most = enumerated(model, model.catalog.encode([]), problem)
    shelves, bounds = zip(*tightening_bounds(attractions, model.weights, problem, np.inf))
    assert problem.feasible(np.array(shelves)).all() and min(bounds) >= most * (1 - 1e-7)
    assert table[set_numbers(shelves[-1])] == pytest.approx(most) == bounds[-1]
