"""Estimates the whole plant's model before it is built."""

from metaheuristics.core.rules import SHIFTS
from metaheuristics.core.shop import Shop, guest_counts

# For each literal of the model. CP-SAT cannot be stopped while it loads one.
_SECONDS_TO_LOAD = 6e-5
_BYTES = 6000
_ALWAYS_FITS = 10_000
_SPANS_A_WAY = 4  # about, where there are shifts


def model_size(shop: Shop) -> int:
    """About how many literals the whole plant's model has: one a way and one a succession."""
    guests = guest_counts(shop)
    return int(
        guests.sum() * (_SPANS_A_WAY if shop.rules & SHIFTS else 1) + (guests[shop.table != 0] ** 2).sum()
    )


def why_too_large(shop: Shop, seconds: float, threads: int = 1) -> str | None:
    """Why the whole plant's model would not fit in memory or in `seconds`, or None if it would."""
    size = model_size(shop)
    if size <= _ALWAYS_FITS:
        return None
    if (needed := size * _BYTES * (1 + threads)) > _memory() / 2:
        return (
            f"The exact model would have {size:,} variables and need about {needed / 1e9:.0f} GB of memory."
        )
    if (loading := size * _SECONDS_TO_LOAD) > seconds:
        return f"The exact model would have {size:,} variables and take about {loading:.0f} s just to load."
    return None


def _memory() -> float:
    import psutil  # only a large plant needs it

    return psutil.virtual_memory().total
