"""Shifts and downtime. Work that pauses takes one of a few spans of clock time, each with its own starts."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import Domain, IntVar

from cpfjsp.cp.base import Expression, HintedModel
from metaheuristics.core.calendars import worked_before
from metaheuristics.core.shop import AVOID, PAUSE, Shop, downtime_of, shifts_of


class Work(NamedTuple):
    """A step in one way, or a changeover, that would start from `earliest` and end by `latest`."""

    calendar: int
    length: int
    off_shift: int
    earliest: int
    latest: int


class Span(NamedTuple):
    length: int  # from start to end, pauses included
    taken: IntVar


def starts_by_span(shop: Shop, work: Work) -> dict[int, list[list[int]]]:
    """The ranges of starts that the shifts allow, by the span that they lead to."""
    shifts, length = shifts_of(shop, work.calendar), work.length
    first, last = np.searchsorted(shifts["end"], [work.earliest, work.latest], "right")
    periods, starts = shifts[first : last + 1].tolist(), defaultdict(list)
    for at, (opens, closes, worked) in enumerate(periods):
        low, high = max(opens, work.earliest), min(closes - 1, work.latest - length)
        if work.off_shift != PAUSE:
            high = min(high, closes - length) if work.off_shift == AVOID else high
            if low <= high:
                starts[length].append([low, high])
            continue
        for ending in range(at, len(periods)):
            later_opens, later_closes, later_worked = periods[ending]
            span = length + (later_opens - later_worked) - (opens - worked)
            if low > min(high, work.latest - span):
                break
            if low <= (until := min(high, min(later_closes, work.latest) - span)):
                starts[span].append([low, until])
                low = until + 1
    return starts


def place(
    base: HintedModel, shop: Shop, work: Work, start: IntVar, present: IntVar, hint: int | None
) -> list[Span]:
    """If `present`, exactly one of the spans is taken and `start` fits it. `hint` is the planned span."""
    model, entry = base.model, shop.calendars.entries[work.calendar]
    spans = [Span(work.length, present)]
    if work.length and entry["first_shift"] < entry["stop_shift"]:
        starts = starts_by_span(shop, work)
        if len(starts) == 1 and not base.switches:
            spans = [Span(next(iter(starts)), present)]
        else:
            spans = [Span(length, base.new_bool(length == hint)) for length in starts]
            for switch in base.when("shifts", work.calendar):
                spans.append(Span(work.length, base.new_bool(False)))
                model.add_implication(spans[-1].taken, ~switch)
            model.add_exactly_one([~present, *(span.taken for span in spans)])
        for span, allowed in zip(spans, starts.values(), strict=False):
            model.add_linear_expression_in_domain(start, Domain.from_intervals(allowed)).only_enforce_if(
                span.taken
            )
    for span in spans if entry["first_downtime"] < entry["stop_downtime"] else ():
        if blocked := blocked_starts(shop, work, span.length):
            fits = model.add_linear_expression_in_domain(start, Domain.from_intervals(blocked).complement())
            fits.only_enforce_if([span.taken, *base.when("downtime", work.calendar)])
    return spans


def downtime_within(shop: Shop, calendar: int, earliest: int, latest: int) -> list[list[int]]:
    periods = downtime_of(shop, calendar)
    return periods[(periods[:, 0] < latest) & (earliest < periods[:, 1])].tolist() if len(periods) else []


def blocked_starts(shop: Shop, work: Work, span: int) -> list[list[int]]:
    periods = downtime_within(shop, work.calendar, work.earliest, work.latest)
    return [[down - span + 1, up - 1] for down, up in periods if up - down + span > 1]


def time_on_shift(
    base: HintedModel, shop: Shop, calendar: int, time: Expression, bounds: tuple[int, int, int]
) -> tuple[Expression, int]:
    """The time on shift before `time`, and its hint. `bounds` are the time's least, most and hint."""
    shifts, (low, high, hint) = shifts_of(shop, calendar), bounds
    if not len(shifts):
        return time, hint
    least, most, planned = worked_before(shifts, np.array(bounds)).tolist()
    worked, pieces, closed_from = base.new_int(least, most, planned), [], low
    first, last = np.searchsorted(shifts["end"], [low, high], "right")
    for opens, closes, before in shifts[first : last + 1].tolist():
        for begins, ends, value in ((closed_from, opens, before), (opens, closes, before + time - opens)):
            if begins < ends:
                pieces.append(piece := base.new_bool(begins <= hint < ends))
                base.model.add_linear_constraint(time, begins, min(high, ends - 1)).only_enforce_if(piece)
                base.model.add(worked == value).only_enforce_if(piece)
        closed_from = closes
    base.model.add_exactly_one(pieces)
    return worked, planned
