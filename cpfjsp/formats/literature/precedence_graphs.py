"""Reads flexible shops with precedence graphs, in the format of Birgin et al. (2014)."""

from cpfjsp.formats import limits
from cpfjsp.formats.literature.numbers import Numbers
from cpfjsp.formats.literature.shop import Arc, Shop, machine_numbers, shop_of_graph


def read_precedence_graph(numbers: Numbers) -> Shop:
    """Three sizes, then a row an arc, then a row an operation. Operations count from 0."""
    numbers.skip_text()
    if len(numbers.row()) != 3:
        raise numbers.error("a precedence graph starts with its operations, arcs and machines", at=0)
    count = numbers.count("the number of operations", 1, limits.STEPS)
    arc_count = numbers.count("the number of arcs", 0, limits.ROWS)
    machine_count = numbers.count("the number of machines", 1, limits.MACHINES)
    arcs = [_arc(numbers, f"arc {number}", count) for number in range(1, arc_count + 1)]
    operations = {}
    for number in range(count):
        operations[number] = numbers.durations(f"operation {number}", machine_count)
        numbers.end_row(f"operation {number}")
    if numbers.left():
        raise numbers.error(f"goes on after the {count} operations that it says it has", at=numbers.at)
    machines = machine_numbers([list(operations.values())], machine_count, numbers.source)
    return shop_of_graph(operations, arcs, machines, numbers.source)


def _arc(numbers: Numbers, arc: str, count: int) -> Arc:
    """Some collections add the job to each arc."""
    row = numbers.row()
    if len(row) not in (0, 2, 3):
        raise numbers.error(f"{arc} must be a row of two operations, and perhaps their job", at=numbers.at)
    first, second = (numbers.count(f"an operation of {arc}", 0, count - 1) for _ in range(2))
    numbers.at += numbers.left_in_row()
    return first, second, row[2] if row[2:] else None
