"""The kernels of a Lagrangian bound: each order alone buys machine time, at a price by stage and period.

One stage may be sequenced instead. Its machines then choose their own steps, with changeovers, for a
reward on each. Times are in periods. The last period stands for all later time, and costs nothing.
"""

from typing import NamedTuple

from metaheuristics.core.jit import at, inner, kernel
from metaheuristics.core.shop import Floats, Ints

DEAR = 1e100
NOT_THERE = -2  # as a chain's changeover to itself: the machine cannot run it


class Market(NamedTuple):
    first_step: Ints
    stage: Ints  # by step, as are the next three
    length: Ints
    wait: Ints  # before the step
    earliest: Ints
    penalty: Floats  # [order, the period in which its last step starts]
    capacity: Floats  # [stage, period]
    price: Floats  # [stage, period]
    demand: Floats  # [stage, period]: output
    price_before: Floats  # [stage, period]: workspace, the sum of earlier prices
    cheapest: Floats  # [step, period]: workspace, the least cost of its side of the order
    pivot: Ints  # by order: its step on the sequenced stage, or else its last


class Line(NamedTuple):
    """The sequenced stage. Its jobs are listed chain by chain, and a machine runs a chain's jobs in order."""

    step: Ints  # by job, as are the next three
    chain: Ints
    reward: Floats
    served: Floats  # output: how often it was run
    first_job: Ints  # by chain
    changeover: Ints  # [machine, from chain, to chain]; negative where the second cannot follow
    ending: Floats  # [period, job]: workspace, the cheapest queue that has ended by then with this job
    closed: Floats  # [period, chain]: workspace, the same for any job of the chain


@inner
def _rent(market: Market, step: int, period: int) -> float:
    before, end = market.price_before[at(market.stage[step])], market.price.shape[1] - 1
    return before[at(min(end, period + market.length[step]))] - before[at(period)]


@inner
def _quote(market: Market, order: int) -> None:
    """Leave in the pivot's row what the order costs for each start of the pivot.

    Rows of earlier steps hold the least cost with a start by then, and of later steps with one from then on.
    """
    first, last, pivot = market.first_step[order], market.first_step[order + 1] - 1, market.pivot[order]
    end, cheapest = market.price.shape[1] - 1, market.cheapest
    for turn in range(last - first + 1):
        step = first + turn if first + turn < pivot else last - (first + turn - pivot)
        row, opens = cheapest[step], min(end, market.earliest[step])
        for period in range(end + 1):
            row[period] = _rent(market, step, period) if period >= opens else DEAR
        if first < step <= pivot:
            lag = market.length[step - 1] + market.wait[step]
            for period in range(opens, end):
                row[period] += cheapest[step - 1, at(max(0, period - lag))]
            row[end] += cheapest[step - 1, end]
        if step == last:
            for period in range(end + 1):
                row[period] += market.penalty[order, period]
        elif step >= pivot:
            lag = market.length[step] + market.wait[step + 1]
            for period in range(end + 1):
                row[period] += cheapest[step + 1, at(min(end, period + lag))]
        for period in range(1, end + 1 if step < pivot else 0):
            row[at(period)] = min(row[at(period)], row[at(period - 1)])
        for period in range(end - 1 if step > pivot else -1, -1, -1):
            row[at(period)] = min(row[at(period)], row[at(period + 1)])


@inner
def _occupy(market: Market, step: int, period: int) -> None:
    for busy in range(period, min(market.price.shape[1] - 1, period + market.length[step])):
        market.demand[market.stage[step], busy] += 1


@inner
def _buy(market: Market, order: int, start: int) -> None:
    """Add to the demand the order's cheapest timing in which its pivot starts at `start`."""
    pivot, end, cheapest = market.pivot[order], market.price.shape[1] - 1, market.cheapest
    _occupy(market, pivot, start)
    period = start
    for step in range(pivot - 1, market.first_step[order] - 1, -1):
        period = max(0, period - market.length[step] - market.wait[step + 1]) if period < end else end
        while period > 0 and cheapest[step, period - 1] == cheapest[step, period]:
            period -= 1
        _occupy(market, step, period)
    period = start
    for step in range(pivot + 1, market.first_step[order + 1]):
        period = min(end, period + market.length[step - 1] + market.wait[step])
        while period < end and cheapest[step, period + 1] == cheapest[step, period]:
            period += 1
        _occupy(market, step, period)


@inner
def _entry(line: Line, machine: int, chain: int, period: int) -> tuple[float, int]:
    """The cheapest queue after which a campaign of `chain` can start, and its last chain or -1."""
    least, source = 0.0, -1
    for other in range(line.closed.shape[1]):
        time = line.changeover[machine, other, chain]
        if other != chain and 0 <= time <= period and line.closed[at(period - time), other] < least:
            least, source = line.closed[at(period - time), other], other
    return least, source


@inner
def _sequence(market: Market, line: Line, machine: int) -> None:
    """Fill `ending` and `closed` for one machine. Costs periods x (jobs + chains squared)."""
    end, ending = market.price.shape[1] - 1, line.ending
    for finish in range(len(ending)):
        for chain in range(line.closed.shape[1]):
            period = finish - market.length[line.step[line.first_job[chain]]]
            repeat, best = line.changeover[machine, chain, chain], DEAR
            starts = 0 <= period < end and repeat != NOT_THERE
            before = _entry(line, machine, chain, period)[0] if starts else DEAR
            for job in range(line.first_job[chain], line.first_job[chain + 1]):
                j = at(job)
                value = ending[at(finish - 1), j] if finish else DEAR
                if starts:
                    value = min(
                        value, before + market.cheapest[at(line.step[j]), at(period)] - line.reward[j]
                    )
                    if 0 <= repeat <= period:
                        before = min(before, ending[at(period - repeat), j])
                ending[at(finish), j], best = value, min(best, value)
            line.closed[finish, chain] = best


@inner
def _serve(market: Market, line: Line, machine: int, order_of: Ints) -> float:
    """Run the machine's cheapest queue, from its end backwards, and return its cost."""
    ending, finish = line.ending, len(line.ending) - 1
    job, cost = -1, 0.0
    for other in range(len(line.step)):
        if ending[finish, other] < cost:
            job, cost = other, ending[finish, other]
    while job >= 0:
        while ending[finish - 1, job] == ending[finish, job]:
            finish -= 1
        period, chain = finish - market.length[line.step[job]], line.chain[job]
        line.served[job] += 1
        _buy(market, order_of[line.step[job]], period)
        least, source = _entry(line, machine, chain, period)
        repeat, stop, job = line.changeover[machine, chain, chain], job, -1
        for other in range(line.first_job[chain], stop if 0 <= repeat <= period else 0):
            if ending[period - repeat, other] < least:
                least, job, finish = ending[period - repeat, other], other, period - repeat
        if job < 0 and source >= 0:
            job, finish = line.first_job[source], period - line.changeover[machine, source, chain]
            while ending[finish, job] != least:
                job += 1
    return cost


@kernel
def dual_value(market: Market, line: Line, order_of: Ints) -> float:
    """A lower bound for any rewards and any prices of 0 or more. Costs steps x periods."""
    value, end = 0.0, market.price.shape[1] - 1
    for stage in range(len(market.price)):
        so_far = 0.0
        for period in range(end + 1):
            market.price_before[stage, period], market.demand[stage, period] = so_far, 0.0
            so_far += market.price[stage, period]
            value -= market.price[stage, period] * market.capacity[stage, period]
    sequenced = market.stage[line.step[0]] if len(line.step) else -1
    for order in range(len(market.pivot)):
        _quote(market, order)
        if market.stage[market.pivot[order]] != sequenced:
            row, start = market.cheapest[market.pivot[order]], 0
            for period in range(end + 1):
                start = period if row[period] < row[at(start)] else start
            value += row[start]
            _buy(market, order, start)
    for job in range(len(line.step)):
        beyond = market.cheapest[line.step[job], end]
        value += min(beyond, line.reward[job])
        line.served[job] = beyond < line.reward[job]
        if line.served[job]:
            _buy(market, order_of[line.step[job]], end)
    for machine in range(len(line.changeover)):
        _sequence(market, line, machine)
        value += _serve(market, line, machine, order_of)
    return value
