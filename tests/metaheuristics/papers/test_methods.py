"""Each method's own rule, on plants small enough to follow on paper."""

import numpy as np
import pytest
from strategies import RULES, random_plant

from cpfjsp.generator.plants import generate
from cpfjsp.model import Changeover, Instance, Machine, Order, Product, Step
from cpfjsp.solvers.encoding.encoder import Encoding
from cpfjsp.solvers.session import Budget, Session, Worker
from metaheuristics.core.goal import MAKESPAN, TARDINESS, single_goal
from metaheuristics.core.plan import make_plan
from metaheuristics.core.shop import INELIGIBLE, lengths_on, listed_changeovers
from metaheuristics.papers import annealing, ants, dispatch, genetic, global_selection, tabu
from metaheuristics.papers.frontier import new_frontier
from metaheuristics.papers.graph import load, new_graph

GOAL = single_goal(MAKESPAN)


def line(durations, machines=2, changeover=0):
    """One-step orders, with a product for each distinct duration."""
    instance = Instance(
        machines=[Machine(name=f"M{at}", stage="S") for at in range(machines)],
        products=[Product(name=f"P{own}", steps=[Step(stage="S", duration=own)]) for own in set(durations)],
        orders=[Order(name=f"O{at}", product=f"P{own}") for at, own in enumerate(durations)],
        changeovers=[
            Changeover(from_product=f"P{old}", to_product=f"P{new}", duration=changeover)
            for old in set(durations)
            for new in set(durations) - {old}
        ],
    )
    return Encoding(instance).shop


def run(module, shop, goal=GOAL, iterations=10**6, start=None, **parameters):
    session = Session(shop, goal, Budget(iterations=iterations), lambda: 0.0)
    if start is not None:
        session.offer(start, "test")
    module.run(shop, goal, module.Parameters(**parameters), Worker(session, 1))
    return session


def keeps_recipes_and_machines(shop, sequence, way):
    position, later = np.argsort(sequence), np.flatnonzero(shop.previous < shop.steps)
    return (
        sorted(sequence) == list(range(shop.steps))
        and (position[later] > position[later - 1]).all()
        and ((shop.first_way <= way) & (way < shop.stop_way)).all()
    )


@pytest.mark.parametrize(("changeover", "machines"), [(0, [0, 1, 1]), (2, [0, 1, 0])])
def test_global_selection_counts_the_changeover_in_a_machines_load(changeover, machines):
    # The third step ends at 8 after its own product, or at 7 plus the changeover on the other machine.
    plan = global_selection.select(line([4, 3, 4], changeover=changeover), GOAL, np.arange(3))
    assert plan.machine.tolist() == machines


def test_global_selection_can_take_the_longest_order_first():
    session = run(global_selection, line([1, 3, 2], machines=1), order="longest")
    assert (session.spent, session.best.sequence.tolist()) == (1, [1, 2, 0])


@pytest.mark.parametrize(("figure", "combinations"), [(MAKESPAN, 48), (TARDINESS, 192)])
def test_dispatch_tries_every_combination_of_the_papers_table(figure, combinations):
    assert run(dispatch, Encoding(generate(30)).shop, single_goal(figure)).spent == combinations


@pytest.mark.parametrize("term", range(1, 8))
def test_each_dispatching_term_alone_picks_what_its_formula_picks(term):
    instance = generate(8, rules=["changeovers", "due", "release"])
    shop, weights = Encoding(instance).shop, {f"w{own}": int(own == term) for own in range(1, 8)}
    end, last = np.zeros(len(shop.family), int), shop.steps + np.arange(shop.machines)
    duration = lengths_on(shop, np.arange(shop.steps), np.arange(shop.machines))
    work = np.bincount(shop.order_of, np.maximum(0, duration).sum(axis=1))
    dirt = shop.changeover.sum(axis=(1, 2))[shop.table]

    def cleaning(step, machine):
        return listed_changeovers(shop, shop.table[machine], shop.family[last[machine]], shop.family[step])

    def ready(step):
        return max(end[shop.previous[step]], shop.earliest[step])

    def score(pair):
        step, machine = pair
        order, free, length = shop.order_of[step], end[last[machine]], duration[pair]
        waits = max(0, ready(step) - free), max(0, free - ready(step))
        terms = max(free, ready(step)) + length, *waits, length, work[order], cleaning(*pair), shop.due[order]
        return terms[term - 1], work[order], order, -dirt[machine], -machine

    rank = np.arange(shop.steps) - shop.first_step[shop.order_of]
    for number in range(rank.max() + 1):
        pairs = [tuple(pair) for pair in np.argwhere(duration != INELIGIBLE) if rank[pair[0]] == number]
        while pairs:
            step, machine = min(pairs, key=score)
            start = max(ready(step), end[last[machine]] + cleaning(step, machine))
            end[step], last[machine] = start + duration[step, machine], step
            pairs = [pair for pair in pairs if pair[0] != step]
    assert run(dispatch, shop, **weights).best.end.tolist() == end[: shop.steps].tolist()


def test_tabu_moves_a_step_to_another_machine_without_a_swap():
    shop = line([2] * 6)
    crowded = make_plan(shop, GOAL, np.arange(6), shop.first_way)
    assert run(tabu, shop, iterations=10, start=crowded).best.cost == 6


def test_annealing_cools_exponentially_and_heats_again_for_each_start(monkeypatch):
    heats, anneal = [], annealing.anneal
    monkeypatch.setattr(annealing, "anneal", lambda *given: (heats.append(given[3]), anneal(*given)))
    run(annealing, line([5] * 4), iterations=8, starts=2, final_temperature=1)
    assert heats == pytest.approx([25, 10, 4, 1.6] * 2)


def test_insertions_keep_every_recipe_in_order():
    for seed in range(30):
        shop = Encoding(random_plant(seed, RULES, orders=6, steps=4)).shop
        graph = new_graph(shop, GOAL, np.random.default_rng(seed))
        load(graph, global_selection.fixed_start(shop, GOAL))
        for _ in range(20):
            annealing.anneal(shop, GOAL, graph, 1e6, 5, np.zeros(shop.steps, np.int64), 0)
            assert keeps_recipes_and_machines(shop, graph.sequence, graph.way)


def test_an_ant_follows_a_reinforced_trail_and_wears_it_down():
    shop, parameters = line([1, 2, 3], machines=1), ants.Parameters(q0=1)
    colony = ants.new_colony(shop, parameters, np.random.default_rng(1))
    ants.reinforce(shop, colony, make_plan(shop, GOAL, np.array([2, 0, 1]), shop.first_way), deposit=0.6)
    assert colony.trail_pheromone.max() == pytest.approx(0.88 * 0.1 + 0.12 * 0.6)
    plan = ants.ant(shop, GOAL, new_frontier(shop, np.arange(3), False, 10), colony)
    assert plan.sequence.tolist() == [2, 0, 1]
    assert colony.trail_pheromone.max() == pytest.approx(0.88 * 0.16 + 0.12 * 0.1)


def test_without_pheromone_a_greedy_ant_takes_the_earliest_start():
    plan = run(ants, line([1, 2, 1, 2], machines=1, changeover=5), iterations=1, q0=1, ants=1).best
    assert plan.cleaning.sum() == 5


def test_ants_stop_after_as_many_idle_epochs_as_their_patience():
    assert run(ants, line([1, 1], machines=1), patience=3).spent == 1 + 3


def test_crossover_and_mutation_give_valid_chromosomes_that_come_from_both_parents():
    shop = Encoding(generate(30)).shop
    worker = Worker(Session(shop, GOAL, Budget(), lambda: 0.0), 1)
    evolution = genetic.Evolution(shop, GOAL, genetic.Parameters(), worker)
    mixed = 0
    for _ in range(20):
        mother, father = (global_selection.random_start(shop, GOAL, worker.rng) for _ in range(2))
        sequence, machine = evolution.cross(mother, father)
        assert keeps_recipes_and_machines(shop, sequence, machine)
        assert ((machine == mother.way) | (machine == father.way)).all()
        assert keeps_recipes_and_machines(shop, *evolution.mutate(sequence, machine))
        mixed += (machine != mother.way).any() and (machine != father.way).any()
    assert mixed >= 15
