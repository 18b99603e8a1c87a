"""How each machine spends its time on shift."""

from cpfjsp.model.explanation import MachineShare
from cpfjsp.model.ticks import Timeline
from cpfjsp.model.ticks.calendar import joined


def shares_of(timeline: Timeline, makespan: int) -> tuple[MachineShare, ...]:
    return tuple(_share(timeline, machine, makespan) for machine in timeline.queues)


def _share(timeline: Timeline, machine: str, makespan: int) -> MachineShare:
    queue, calendar = timeline.queues[machine], timeline.plant.calendar(machine)
    on_shift = calendar.on_shift
    work = cleaning = holding = 0
    if timeline.plant.machines[machine].unlimited:
        work = sum(on_shift(*period) for period in joined((slot.start, slot.end) for slot in queue))
    else:
        for slot in queue:
            is_unattended = calendar.rotas and slot.task.off_shift == "run"
            work += on_shift(slot.start, slot.end) if is_unattended else slot.option.length
            cleaning += slot.changeover
            if slot.leaves > slot.end:
                holding += on_shift(slot.end, slot.leaves)
    down = sum(on_shift(start, min(end, makespan)) for start, end in calendar.downtime if start < makespan)
    open_time = on_shift(0, makespan)
    span = open_time or 1
    return MachineShare(
        machine=machine,
        work=work / span,
        cleaning=cleaning / span,
        downtime=down / span,
        waiting=(span - work - cleaning - down) / span,
        holding=holding / span,
        off_shift=(makespan - open_time) / (makespan or 1),
    )
