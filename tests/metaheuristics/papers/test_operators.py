import numpy as np
import pytest
from strategies import RULES, random_plant

from cpfjsp.model import Changeover, Instance, Machine, Order, Product, Step
from cpfjsp.solvers.encoding.encoder import Encoding
from metaheuristics.construct.first_plans import constructive_plans
from metaheuristics.core.goal import FIGURE_COUNT, MAKESPAN, single_goal
from metaheuristics.core.plan import make_plan
from metaheuristics.papers.operators import OPERATORS


@pytest.mark.parametrize("name", OPERATORS)
def test_frees_as_many_distinct_steps_as_asked_for_any_goal(name):
    for seed in range(40):
        shop = Encoding(random_plant(seed, RULES, orders=1 + seed % 9, steps=3)).shop
        goal = single_goal(seed % FIGURE_COUNT)
        plan, *elite = constructive_plans(shop, goal)
        destroy, rng = OPERATORS[name](shop, goal), np.random.default_rng(seed)
        for size in (1, 2, 5, 100):
            freed = destroy(plan, elite, size, rng)
            assert len(set(freed)) == len(freed) == min(size, shop.steps)
            assert set(freed) <= set(range(shop.steps))


def line(products, machines):
    """One-step orders in list order. Only a change from A to B takes a changeover."""
    instance = Instance(
        machines=[Machine(name=f"M{at}", stage="S") for at in range(3)],
        products=[Product(name=name, steps=[Step(stage="S", duration=2)]) for name in "AB"],
        orders=[Order(name=f"O{at}", product=name) for at, name in enumerate(products)],
        changeovers=[Changeover(from_product="A", to_product="B", duration=9)],
    )
    shop, goal = Encoding(instance).shop, single_goal(MAKESPAN)
    return shop, goal, make_plan(shop, goal, np.arange(shop.steps), shop.first_way + machines)


def times_freed(name, shop, goal, plan, elite=()):
    destroy, rng = OPERATORS[name](shop, goal), np.random.default_rng(1)
    freed = np.concatenate([destroy(plan, elite, 3, rng) for _ in range(100)])
    return np.bincount(freed, minlength=shop.steps)


@pytest.mark.parametrize("name", ["dispatch", "ants"])
def test_a_step_after_a_long_changeover_is_freed_far_more_often_than_by_chance(name):
    counts = times_freed(name, *line("A" * 20 + "B" * 20, [0] * 40))
    assert counts[20] > 4 * counts.mean()


@pytest.mark.parametrize("name", ["global-selection", "tabu", "annealing"])
def test_the_machine_that_ends_last_gets_the_attention(name):
    counts = times_freed(name, *line("A" * 40, [0] * 20 + [1] * 10 + [2] * 10))
    assert counts[10:20].sum() > counts[20:30].sum()


def test_a_critical_block_is_not_freed_again_while_it_is_tabu():
    shop, goal, plan = line("A" * 40, [0] * 40)
    destroy, rng = OPERATORS["tabu"](shop, goal), np.random.default_rng(1)
    centres = [int(np.median(destroy(plan, [], 3, rng))) for _ in range(60)]
    assert all(centre not in centres[at + 1 : at + 6] for at, centre in enumerate(centres) if 1 < centre < 38)


def test_the_step_on_which_the_parents_disagree_is_always_freed():
    shop, goal, plan = line("A" * 40, [0] * 40)
    mate = line("A" * 40, [0] * 17 + [1] + [0] * 22)[2]
    assert times_freed("genetic", shop, goal, plan, [plan, mate])[17] == 100
