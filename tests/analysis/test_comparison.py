import pickle
import threading

import pytest
from brute_force import all_figures, optimum
from small_plants import EXACT, HYBRID, QUICK, plant
from strategies import RULES, random_plant

from cpfjsp.analysis.scenarios import changes as c
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.studies.bottlenecks import bottleneck
from cpfjsp.analysis.studies.comparison import what_if
from cpfjsp.analysis.studies.verdicts import Direction, Repeats, judge
from cpfjsp.errors import InputError
from cpfjsp.model import Figures, Result, check

# Three batches queue for one filler: 1 + 3 x 4 = 13. With two fillers the third batch ends at 1 + 4 + 4 = 9.
LINE = plant(
    {"Mix": "mix", "Fill": "fill"},
    {"a": [("mix", 1), ("fill", 4)]},
    {"A": ("a", {"due": 5}), "B": ("a", {"due": 6}), "C": ("a", {"due": 13})},
)


def scenarios(*changes):
    return [Scenario(name=str(change), changes=[change]) for change in changes]


def test_effects_are_proved_and_name_the_orders_concerned():
    changes = c.AddMachine(like="fill"), c.AddMachine(like="mix"), c.TakeDown(machine="Fill", start=9, end=11)
    study = what_if(LINE, scenarios(*changes), "tardiness", **EXACT)
    assert study.base.objective == 3
    assert [(o.verdict, o.difference, o.became_late, o.became_on_time) for o in study.outcomes] == [
        ("better", -3, (), ("B",)),
        ("same", 0, (), ()),
        ("worse", 2, ("C",), ()),
    ]
    assert study.outcomes[1].result.schedule == study.base.schedule
    assert (
        pickle.loads(pickle.dumps(study)) == study == type(study).model_validate_json(study.model_dump_json())
    )


def test_infeasible_scenarios_and_other_objectives():
    changes = c.RedateOrder(order="A", deadline=4), c.ChangeObjective(objective="idle")
    impossible, other = what_if(LINE, scenarios(*changes), **EXACT).outcomes
    assert (impossible.verdict, impossible.result.status, impossible.difference) == (
        "worse",
        "infeasible",
        None,
    )
    assert (other.verdict, other.result.minimised, other.difference) == ("incomparable", "idle", None)


def test_a_later_priority_decides_where_the_first_is_unaffected():
    [outcome] = what_if(LINE, scenarios(c.AddMachine(like="fill")), "changeover,makespan", **EXACT).outcomes
    assert (outcome.verdict, outcome.difference) == ("better", 0)
    assert (outcome.judged, outcome.judged_difference) == ("makespan", -4)
    assert outcome.summary.endswith("from 13 to 9, with changeover time unchanged. That is proved.")


@pytest.mark.parametrize("settings", [EXACT, QUICK])
def test_the_bottleneck_is_judged_at_the_first_level_that_differs(settings):
    study = bottleneck(LINE.replace(time_unit="hour"), "changeover,makespan", **settings)
    assert study.judged == "makespan"
    assert [(own.stage, own.gain) for own in study.stages] == [("fill", 4), ("mix", 0)]
    assert "in fill gains most. Makespan falls by 4 h (30.8%), from 13 h to 9 h" in study.summary


@pytest.mark.parametrize(
    ("after", "values", "headline", "words"),
    [
        (82, (0.5, 1, 2), "Worse", "Tardiness rises by 81 h 30 min, from 30 min to 82 h. 3 searches"),
        (0.25, (0.5, 1), "Better, may be chance", "ended up to 30 min apart, so this may be chance."),
        (0.5, (0.5, 1), "No difference found", "so a smaller effect can hide."),
        (0.25, (0.5,), "Better, may be chance", "could not be repeated"),
    ],
)
def test_without_a_proof_the_finding_is_set_against_repeated_searches(after, values, headline, words):
    def result(tardiness):
        figures = Figures(makespan=9, tardiness=tardiness, tardy_orders=1, flow_time=9, changeover=0, idle=0)
        return Result(status="feasible", method="lns", minimised="tardiness", seconds=1, figures=figures)

    repeats = Repeats("the base", tuple((value,) for value in values))
    shop = LINE.replace(time_unit="hour")
    outcome = judge("x", shop, Direction(False, False), result(after), result(0.5), repeats)
    assert (outcome.verdict, outcome.headline) == ("unproved", headline)
    assert words in outcome.summary
    assert "proved" not in outcome.summary


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7, 8, 9, 10, 11])  # the others take seconds to enumerate
def test_the_true_effect_lies_within_the_bounds(seed):
    base = random_plant(seed, ("release", "downtime", "initial_product"), machines=2, zeros=False)
    tried = scenarios(
        c.AddMachine(like="M0"), c.ScaleChangeovers(factor=2), c.TakeDown(machine="M0", start=1, end=4)
    )
    [best], *optima = (optimum(all_figures(p), "flow_time") for p in (base, *(s.apply(base) for s in tried)))
    for settings in (EXACT, QUICK, HYBRID):
        study = what_if(base, tried, "flow_time", **settings)
        assert study.base.lower_bound <= best
        for outcome, [own] in zip(study.outcomes, optima, strict=True):
            truth = own - best
            assert outcome.result.lower_bound <= own
            assert outcome.at_least <= truth <= outcome.at_most
            assert outcome.verdict in ("better" if truth < 0 else "worse" if truth else "same", "unproved")
            assert settings is not EXACT or outcome.difference == truth


@pytest.mark.parametrize("seed", range(10))
def test_however_weak_the_search_more_machines_never_harm_and_a_non_change_is_no_effect(seed):
    base = random_plant(seed, set(RULES) - {"deadline", "forbidden", "max_wait"}, orders=15, steps=3)
    changes = c.AddMachine(like="M0"), c.AddMachine(like="M0", count=2), c.ScaleChangeovers(factor=1)
    study = what_if(base, scenarios(*changes), "tardiness", **{**QUICK, "method": "global-selection"})
    one, two, nothing = study.outcomes
    assert two.difference <= one.difference <= 0
    assert nothing.result.figures == study.base.figures
    assert all(check(o.instance, o.result.schedule).figures == o.result.figures for o in study.outcomes)


@pytest.mark.parametrize("seed", range(6))
def test_downtime_never_seems_to_help_even_when_time_is_up(seed):
    base = random_plant(seed, ("release", "initial_product"), orders=15, steps=3)
    changes = (c.TakeDown(machine="M0", start=start, end=start + 1) for start in range(0, 12, 3))
    study = what_if(base, scenarios(*changes), "flow_time", method="dispatch", time_limit=0, workers=1)
    assert all(o.difference >= 0 and o.at_least == 0 for o in study.outcomes)


def test_a_stopped_study_still_answers_and_reports_progress():
    stop, seen = threading.Event(), []
    stop.set()
    study = what_if(LINE, scenarios(c.AddMachine(like="fill")), stop=stop, on_progress=seen.append, workers=1)
    assert study.outcomes[0].difference <= 0
    assert list(dict.fromkeys(progress.task for progress in seen)) == [
        "Base",
        "add a machine like fill",
        "Done",
    ]


def test_bad_scenarios_are_refused_before_any_solve():
    seen, twins = [], scenarios(c.CancelOrder(order="A")) * 2
    for given, message in (
        (twins, "two scenarios"),
        (scenarios(c.CancelOrder(order="Z")), "unknown order"),
        ("x", "a Scenario"),
    ):
        with pytest.raises(InputError, match=message):
            what_if(LINE, given, on_progress=seen.append)
    assert not seen


def test_the_bottleneck_is_the_stage_with_the_queue():
    study = bottleneck(LINE, **EXACT)
    assert [(stage.stage, stage.gain, stage.share) for stage in study.stages] == [
        ("fill", 4, 4 / 13),
        ("mix", 0, 0),
    ]
    assert study.bottleneck == "fill"
    assert study.summary.endswith(
        "by 4 (30.8%), from 13 to 9. That is proved. No other stage can gain as much."
    )


def test_no_bottleneck_is_named_without_proof():
    assert bottleneck(LINE.replace(orders=LINE.orders[:1]), **EXACT).summary.startswith("No single stage")
    unproved = bottleneck(LINE, "flow_time", **QUICK)
    assert unproved.stages[0].gain > 0
    assert unproved.bottleneck is None
    assert unproved.summary == (
        "One more machine in fill gains most. Flow time falls by 7 (25.9%), from 27 to 20. "
        "3 searches of the base ended at the same value, so this stands out."
    )


def test_machines_without_a_stage_are_tried_one_by_one():
    fields = LINE.model_dump()
    fields["machines"] = [{"name": "Mix"}, {"name": "Fill"}]
    fields["products"] = [{"name": "a", "steps": [{"durations": {"Mix": 1}}, {"durations": {"Fill": 4}}]}]
    assert bottleneck(LINE.replace(**fields), **EXACT).bottleneck == "Fill"


def test_a_setter_is_ranked_beside_the_stages_and_an_unlimited_stage_is_left_out():
    shop = plant(
        {"Lathe 1": "turn", "Lathe 2": "turn", "Rack": "cool"},
        {"a": [("turn", 4, {"needs": "Setter"}), ("cool", 1)]},
        {"A": "a", "B": "a"},
        resources=[{"name": "Setter"}, {"name": "Visitor"}],
    )
    shop = shop.replace(machines=[{**dict(own), "unlimited": own.name == "Rack"} for own in shop.machines])
    study = bottleneck(shop, **EXACT)
    assert [(own.stage, own.kind, own.gain) for own in study.stages] == [
        ("Setter", "resource", 4),
        ("turn", "stage", 0),
    ]
    assert study.summary.startswith("The bottleneck is Setter: one more Setter gains most. Makespan falls")
    with pytest.raises(InputError, match="can have no bottleneck"):
        bottleneck(LINE.replace(machines=[{**dict(own), "unlimited": True} for own in LINE.machines]))


def test_overtime_saves_a_night_and_a_larger_quantity_costs_one():
    shop = plant(
        {"Lathe": "turn"},
        {"a": [("turn", 0, {"per_unit": 1})]},
        {"A": ("a", {"quantity": 10})},
        start="2027-03-01T00:00",
        time_unit="hour",
        shifts=[{"days": ["Mon", "Tue", "Wed"], "start": "08:00", "end": "16:00"}],
    )
    changes = (
        c.AddShift(days="2027-03-01", start="16:00", end="18:00"),
        c.ChangeQuantity(order="A", quantity=17),
    )
    study = what_if(shop, scenarios(*changes), **EXACT)
    assert [(o.verdict, o.result.objective) for o in study.outcomes] == [("better", 18), ("worse", 57)]


@pytest.mark.parametrize("figure", ["earliness", "max_tardiness", "lead_time"])
def test_the_later_figures_are_compared_and_what_only_loosens_never_harms(figure):
    changes = c.AddMachine(like="fill"), c.TakeDown(machine="Fill", start=3, end=6)
    study = what_if(LINE, scenarios(*changes), figure, **HYBRID)
    more, less = study.outcomes
    assert more.difference <= 0 <= less.difference
    assert study.base.objective == getattr(check(LINE, study.base.schedule).figures, figure)
