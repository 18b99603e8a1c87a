"""The work on a Gantt chart: steps and changeovers with their pauses, held batches, and pins."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from cpfjsp.charts.layers.canvas import EVERYTHING, Canvas, Span, as_line
from cpfjsp.charts.style import CLEAR, NEUTRAL, PALETTE, Trace, colour, literal, shortened, text_on, tooltip
from cpfjsp.charts.words import TIMES, duration, number, sentence
from cpfjsp.model.batches import whole_orders
from cpfjsp.model.explanation import Explanation
from cpfjsp.model.ticks import Calendar, Period, Slot
from cpfjsp.model.values import needs_text
from cpfjsp.model.words import product_names, product_of

_STEP_WIDTH = 0.72
_PAUSE_WIDTH = 0.1
_HELD_OPACITY = 0.35
_PALE = 0.16  # the opacity of a step that is not looked for
_PATTERNS = ("", ".", "|", "-", "+")  # tell products apart once the colours have run out
_LETTERS_ACROSS = 190  # about so many letters of a label fill the chart's width


class Steps:
    """The layers that have a colour for each product, and the changeovers between them."""

    def __init__(self, canvas: Canvas, explanation: Explanation | None) -> None:
        self.canvas, self.plant = canvas, canvas.plant
        explained = explanation.steps.values() if explanation else ()
        self._explained = {(step.order, step.step): step for steps in explained for step in steps}
        self._products = {name: at for at, name in enumerate(product_names(self.plant.instance))}
        self._pins = {(pin.order, pin.step): pin for pin in self.plant.instance.pins}
        self._edge = {"width": 0.2 if canvas.is_crowded else 0.6, "color": "rgba(0,0,0,0.45)"}
        self._pieces = {slot: self._work(slot) for slot in canvas.slots}

    def traces(self) -> Iterator[Trace]:
        yield from self._changeovers()
        yield from self._pauses()
        yield self._held()
        groups: dict[int, list[Slot]] = defaultdict(list)
        for slot in self._pieces:
            groups[self._look(slot)].append(slot)
        for at, slots in sorted(groups.items()):
            yield from self._product(at, slots)
        yield self._pinned()

    def outline(self, name: str, steps: Iterable[tuple[str, int]], ink: str) -> Trace:
        canvas = self.canvas
        slots = list(
            filter(canvas.is_in_focus, (canvas.timeline.orders[order][step] for order, step in steps))
        )
        spans = [canvas.span(slot, *piece) for slot in slots for piece in self._pieces[slot]]
        if canvas.is_crowded:  # frames around thin bars would hide their colours
            return canvas.bars(name, spans, 0.1, _STEP_WIDTH / 2, marker={"color": ink, "line": {"width": 0}})
        marker = {"color": CLEAR, "line": {"color": ink, "width": 2}}
        return canvas.bars(name, spans, _STEP_WIDTH, marker=marker)

    @property
    def _has_legend(self) -> bool:
        """With more products than looks, a legend tells nothing, and a trace for each would be slow."""
        return len(self._products) <= len(PALETTE) * len(_PATTERNS)

    def _look(self, slot: Slot) -> int:
        at = self._products[product_of(self.plant.orders[slot.row.order])]
        return at if self._has_legend else at % len(PALETTE)

    def _work(self, slot: Slot) -> list[Period]:
        if slot.end - slot.start == slot.option.length:
            return [(slot.start, slot.end)]
        return self._on_shift(slot.calendar, slot.start, slot.end)

    def _on_shift(self, calendar: Calendar, start: int, end: int) -> list[Period]:
        """A pause that is folded away leaves one piece."""
        pieces: list[Period] = []
        for opens, closes in calendar.periods(start, end):
            if pieces and self.canvas.axis.visible(pieces[-1][1]) >= opens:
                opens = pieces.pop()[0]
            pieces.append((opens, closes))
        return pieces or [(start, end)]

    def _product(self, at: int, slots: list[Slot]) -> Iterator[Trace]:
        canvas, spans = self.canvas, list[Span]()
        for slot in slots:
            hover = self._hover(slot)
            spans += [canvas.span(slot, start, end, hover) for start, end in self._pieces[slot]]
        pattern = {
            "shape": _PATTERNS[at // len(PALETTE)],
            "fillmode": "overlay",
            "size": 5,
            "fgopacity": 0.25,
        }
        look: Trace = {"marker": {"color": colour(at), "pattern": pattern, "line": self._edge}}
        owners = [slot for slot in slots for _ in self._pieces[slot]]
        look["customdata"] = [slot.rank for slot in owners]  # tells the board which step a bar is
        look["marker"] |= self._paleness(owners)
        look["textfont"] = {"size": 11, "color": text_on(colour(at))}
        if not canvas.is_crowded:
            labels = [self._label(slot, piece) for slot in slots for piece in self._pieces[slot]]
            look |= {"text": labels, "textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
        name, group = literal(shortened(product_names(self.plant.instance)[at])), f"product {at}"
        look |= {"legendgroup": group, "legendrank": at, "showlegend": self._has_legend}
        yield canvas.bars(name, spans, _STEP_WIDTH, **look)
        instants = [span for span in spans if span.start == span.end]
        marker = {"color": colour(at), "symbol": "diamond-tall", "size": 11, "line": self._edge}
        yield canvas.marks(name, instants, marker, legendgroup=group, showlegend=False)

    def _paleness(self, slots: list[Slot]) -> Trace:
        if self.canvas.focus == EVERYTHING:
            return {}
        return {"opacity": [1 if self.canvas.is_in_focus(slot) else _PALE for slot in slots]}

    def _label(self, slot: Slot, piece: Period) -> str:
        """As much as fits the bar. Of a step with many pieces, only the first and the last have one."""
        if piece not in (self._pieces[slot][0], self._pieces[slot][-1]) or not self.canvas.is_in_focus(slot):
            return ""
        row, name, quantity = slot.row, slot.task.step.name, self.plant.orders[slot.row.order].quantity
        amount = f"{TIMES} {number(quantity)}" if quantity != 1 else None
        facts = (name, row.machine) if self.canvas.by_order else (row.order, name, amount)
        label, *more = (shortened(fact) for fact in facts if fact)
        room = _LETTERS_ACROSS * self.canvas.axis.share(*piece)
        for fact in more:
            if len(longer := f"{label}{' ' if fact == amount else ' · '}{fact}") <= room:
                label = longer
        return literal(label)

    def _hover(self, slot: Slot) -> str:
        row, order = slot.row, self.plant.orders[slot.row.order]
        amount = f"{number(order.quantity)} {TIMES} " if order.quantity != 1 else ""
        needs = f", with {needs_text(slot.option.needs)}" if slot.option.needs else ""
        lines = [
            f"{amount}{product_of(order)} on {row.machine}{needs}",
            self.canvas.period(slot.start, slot.end, slot.option.length),
        ]
        if (whole := self.canvas.order_of[row.order]) != row.order:
            lines.append(f"One of the {len(whole_orders(self.plant.instance)[whole]):,} batches of {whole}")
        if slot.task.off_shift == "run" and slot.calendar.on_shift(slot.start, slot.end) < slot.option.length:
            lines.append("Runs on unattended off shift")
        if (row.order, row.step) in self._pins:
            lines.append(self._pin_words(slot))
        if step := self._explained.get((row.order, row.step)):
            lines.append(sentence(step.reason))
            lines.append(f"Slack {duration(self.plant.instance, step.slack)}" if step.slack else "No slack")
        return tooltip(_title(slot), *lines)

    def _changeovers(self) -> Iterator[Trace]:
        canvas, work, pauses = self.canvas, list[Span](), list[Span]()
        queued = (slot for queue in canvas.timeline.queues.values() for slot in queue)
        for slot in (slot for slot in queued if slot.changeover and canvas.is_in_focus(slot)):
            machine, period = (
                self.plant.machines[slot.row.machine],
                (slot.changeover_start, slot.changeover_end),
            )
            crew, new = machine.changeover_needs, slot.task.family
            old = slot.previous.task.family if slot.previous else machine.initial_product
            hover = tooltip(
                f"Changeover on {machine.name}",
                f"{old} → {new}" if old else f"Set-up for {new}",
                f"With {needs_text(crew)}" if crew else "",
                canvas.period(*period, slot.changeover),
            )
            pieces = [period]
            if period[1] - period[0] > slot.changeover:
                pieces = self._on_shift(self.plant.calendar(machine.name, crew), *period)
            work += [canvas.span(slot, *piece, hover) for piece in pieces]
            pauses += [canvas.span(slot, one[1], two[0], hover) for one, two in pairwise(pieces)]
        # In an order's lane it runs under the order's earlier step, which may be at work at the same time.
        width, offset = (0.13, _STEP_WIDTH / 2) if canvas.by_order else (0.26, -0.13)
        look: Trace = {"marker": {"color": NEUTRAL, "line": {"width": 0}}}
        yield canvas.bars("Changeover", work, width, offset, **look)
        yield canvas.bars(
            "Changeover, paused", pauses, width / 4, offset + width * 3 / 8, **look, showlegend=False
        )

    def _pauses(self) -> Iterator[Trace]:
        spans, colours = [], []
        for slot, pieces in self._pieces.items():
            for (_, start), (end, _) in pairwise(pieces) if self.canvas.is_in_focus(slot) else ():
                hover = tooltip(_title(slot), "Paused off shift", self.canvas.period(start, end))
                spans.append(self.canvas.span(slot, start, end, hover))
                colours.append(colour(self._look(slot)))
        marker = {"color": colours, "line": {"width": 0}}
        if spans:
            yield from as_line(self.canvas.bars("Paused", spans, _PAUSE_WIDTH, marker=marker), colours[0])

    def _held(self) -> Trace:
        slots, spans = [slot for slot in self._pieces if slot.leaves > slot.end], []
        slots = list(filter(self.canvas.is_in_focus, slots))
        for slot in slots:
            stay = f"Stays in {slot.row.machine} until the next step starts"
            hover = tooltip(_title(slot), stay, self.canvas.period(slot.end, slot.leaves))
            spans.append(self.canvas.span(slot, slot.end, slot.leaves, hover))
        marker = {"color": [colour(self._look(slot)) for slot in slots], "line": {"width": 0}}
        return self.canvas.bars(
            "Stays in its machine", spans, _STEP_WIDTH, marker=marker, opacity=_HELD_OPACITY
        )

    def _pinned(self) -> Trace:
        slots = [self.canvas.timeline.orders[order][step] for order, step in self._pins]
        slots = list(filter(self.canvas.has_lane, slots))
        spans = [self.canvas.span(s, s.start, s.start, tooltip(_title(s), self._pin_words(s))) for s in slots]
        size = 8 if self.canvas.is_crowded else 12
        marker = {"symbol": "star", "size": size, "color": "white", "line": {"color": "black", "width": 1}}
        return self.canvas.marks("Pinned", spans, marker)

    def _pin_words(self, slot: Slot) -> str:
        pin = self._pins[slot.row.order, slot.row.step]
        start = None if pin.start is None else f"a start at {self.canvas.moment(slot.start)}"
        return "Pinned to " + " and ".join(filter(None, (pin.machine, start)))


def _title(slot: Slot) -> str:
    name = slot.task.step.name
    return f"{slot.row.order}, step {slot.row.step}" + (f": {name}" if name else "")
