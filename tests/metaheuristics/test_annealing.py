import numpy as np
import pytest
from cases import both_ways, plant
from harness import assert_checker_agrees, encode, new_worker, random_plan, solve
from strategies import ALL_RULES, RULES, SHIFT_RULES, random_plant, some_rules

from cpfjsp.generator import generate
from cpfjsp.model import FIGURES
from cpfjsp.solvers.groups import guests_of
from metaheuristics.annealing.annealer import Annealer
from metaheuristics.annealing.state import VIOLATION
from metaheuristics.core.plan import make_plan
from metaheuristics.core.rules import COUPLING, RESOURCES, SHIFTS
from metaheuristics.core.shop import steps_of
from metaheuristics.core.twins import find_twins
from metaheuristics.views.lots import Lots, lot_sizes
from metaheuristics.views.stage import Stage
from metaheuristics.views.window import Window, is_worth_sweeping, late_front

LINE = {"red": [("mix", 2), ("pack", 3)], "blue": [("mix", 3), ("pack", 5)]}


def line(orders):
    return plant(["A mix", "B pack"], LINE, ["red", "blue"] * (orders // 2), both_ways(None, 4, 4))


@pytest.mark.parametrize("rules", [RULES, (*RULES, *SHIFT_RULES), ALL_RULES])
@pytest.mark.parametrize("figure", range(len(FIGURES)))
def test_figures_kept_move_by_move_equal_a_full_evaluation(figure, rules):
    for seed in range(20):
        instance = random_plant(seed, some_rules(seed, rules), orders=25, machines=5, steps=4)
        encoding, shop, goal = encode(instance, FIGURES[figure])
        start = random_plan(shop, goal, seed)
        annealer = Annealer(shop, goal, find_twins(shop, goal), start, np.random.default_rng(seed))
        for heat in (5, 1, 0.1):
            annealer.run(80, heat)
            current, totals = annealer.current(), annealer.state.totals
            # A push that cannot be kept has no one right timing, and neither has a step that never fits.
            if not (current.violation and totals[VIOLATION] and shop.rules & (COUPLING | SHIFTS | RESOURCES)):
                assert (totals[figure], totals[VIOLATION]) == (current.figures[figure], current.violation), (
                    seed
                )
        assert annealer.best().rank <= start.rank
        assert_checker_agrees(encoding, annealer.best())


def test_frozen_steps_keep_their_queue():
    _, shop, goal = encode(line(12))
    plan, packing = random_plan(shop, goal, 1), np.arange(1, shop.steps, 2)
    annealer = Annealer(shop, goal, find_twins(shop, goal), plan, np.random.default_rng(1), packing)
    annealer.run(2000, 1)
    queues = [shop.family[p.sequence[p.machine[p.sequence] == 1]].tolist() for p in (plan, annealer.best())]
    assert queues[0] == queues[1]
    assert annealer.best().cost < plan.cost


@pytest.mark.parametrize("size", [2, 5, 20])
def test_a_plan_of_lots_takes_as_long_as_its_batches(size):
    encoding, shop, goal = encode(line(40))
    lots = Lots(shop, goal, size)
    coarse = lots.coarsen(new_worker(shop, goal).best())
    assert lots.shop.orders == 40 // size
    assert lots.refine(coarse).cost == coarse.cost
    assert_checker_agrees(encoding, lots.refine(coarse))


def test_views_of_any_plant_give_plans_that_the_checker_agrees_with():
    for seed in range(30):
        encoding, shop, goal = encode(
            random_plant(
                seed,
                (*RULES[: seed % 8], *("shifts", "setup", "run", "quantity")[: seed % 5]),
                orders=20,
                machines=4,
                steps=4,
            )
        )
        on_first_machine = guests_of(shop, shop.ways["machine"][:1])
        for view in (Lots(shop, goal, 3), Stage(shop, goal, on_first_machine)):
            assert_checker_agrees(encoding, view.refine(view.coarsen(random_plan(shop, goal, seed))))


def test_a_large_plant_is_searched_in_lots():
    _, shop, goal = encode(line(1200))
    assert lot_sizes(shop, goal)
    # Packing is busy from 2 on, but for one change.
    assert solve(line(1200), method="search", iterations=6).objective == 2 + 600 * 3 + 4 + 600 * 5


def test_a_window_is_timed_as_it_is_in_the_whole_plant():
    compared = 0
    for seed in range(40):
        rules = ("release", "downtime", "initial_product", "min_wait", "max_wait")
        rules += some_rules(seed, ("setup", "shifts", "graph", "needs", "changeover_needs", "holds")) * (
            seed % 2
        )
        _, shop, goal = encode(random_plant(seed, rules, orders=12, machines=4, steps=3, zeros=False))
        plan = make_plan(shop, goal, np.arange(shop.steps), random_plan(shop, goal, seed).way)
        if plan.violation == 0:
            window = Window(shop, goal, plan, steps_of(shop, np.arange(4)), steps_of(shop, np.arange(4, 8)))
            assert window.coarsen(plan).start.tolist() == plan.start[window.steps].tolist()
            assert window.refine(window.coarsen(plan)).start.tolist() == plan.start.tolist()
            compared += 1
    assert compared > 15


def test_a_large_plant_with_waiting_limits_is_swept_in_windows():
    instance = generate(orders=200, stages=4, rules=["all"])
    assert is_worth_sweeping(*encode(instance)[1:])
    result = solve(instance, method="search", iterations=10)
    constructed = min(point.objective for point in result.history if point.source == "construction")
    assert result.objective < 0.97 * constructed


def test_only_the_late_front_of_a_long_plan_is_searched():
    orders = [(("red", "blue")[at % 2], {"due": 0 if at < 6 else 10**6}) for at in range(400)]
    instance = plant(["A mix", "B pack"], LINE, orders, both_ways(None, 4, 4))
    _, shop, goal = encode(instance, "tardiness")
    assert 2 * 6 <= len(late_front(shop, goal, new_worker(shop, goal).best())) < 2 * 20
    assert late_front(*encode(instance)[1:], new_worker(shop, goal).best()) is None
    # Three reds end at 5, 8 and 11, and after a change three blues at 20, 25 and 30.
    assert solve(instance, "tardiness", "search", iterations=20).objective == 99


def test_idle_time_falls_to_the_changeovers_when_the_end_is_free():
    recipes = {"red": [("mix", 5), ("heat", 1), ("pack", 3)], "blue": [("mix", 1), ("heat", 4), ("pack", 1)]}
    instance = plant(["A mix", "B heat", "C pack"], recipes, ["red", "blue"] * 10, both_ways(None, 2, 2))
    assert solve(instance, "idle", "search", iterations=20).objective == 3 * 2
