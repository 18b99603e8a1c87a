"""How the time and memory of reading a plant grow with its orders."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from benchmarks.bench import Bench, BenchmarkError, Table
from benchmarks.measure import peak_mb
from cpfjsp import formats
from cpfjsp.generator import generate
from cpfjsp.model import Order

ORDERS = (5_000, 50_000)
REPEATS = 2
CASES = (("CSV", ""), ("JSON", ".json"), ("workbook", ".xlsx"))


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # above those of the loaded program


def _write_plant(orders: int, path: Path) -> None:
    """Every order has its own release and due date, so that no cell is read from a cache."""
    plant = generate(orders=20, products=20, stages=2, seed=1)
    products = [product.name for product in plant.products]
    rows = [
        Order(name=f"O{n}", product=products[n % len(products)], release=n, due=n + 600, weight=1 + n % 3)
        for n in range(orders)
    ]
    formats.write(plant.replace(orders=rows, start=datetime(2027, 3, 1, 6), time_unit="minute"), path)


def _read(small: Path, path: Path, orders: int) -> Cost:
    formats.read(small)
    before, began = peak_mb("self") or 0, time.perf_counter()
    plant = formats.read(path)
    seconds = time.perf_counter() - began
    if len(plant.orders) != orders:
        raise BenchmarkError(f"{path} gave {len(plant.orders)} orders, not {orders}")
    return Cost(seconds, (peak_mb("self") or 0) - before)


def _measure(orders: int, ending: str) -> Cost:
    """The fastest of a few readings, each in a process of its own."""
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        small, path = Path(scratch, f"small{ending}"), Path(scratch, f"plant{ending}")
        _write_plant(10, small)
        _write_plant(orders, path)
        return min(pool.submit(_read, small, path, orders).result() for _ in range(REPEATS))


def reading(bench: Bench) -> Table:
    sizes = [max(10, round(orders * bench.scale)) for orders in ORDERS]
    yield "format", *(f"{orders:,} orders" for orders in sizes)
    for name, ending in CASES:
        costs = (_measure(orders, ending) for orders in sizes)
        yield name, *(f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB" for cost in costs)
