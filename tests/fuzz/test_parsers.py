"""A damaged input is read, or refused with the product's own error. Nothing else may happen.

`CPFJSP_FUZZ=1000:3000` runs those seeds in place of the first few.
"""

import os
import random
import signal
import traceback
from contextlib import contextmanager

import pytest
from fuzz.targets import FLAGS, TARGETS

from cpfjsp.cli import change_flags
from cpfjsp.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::cpfjsp.errors.InputWarning")

SEEDS = range(*map(int, os.environ.get("CPFJSP_FUZZ", "0:40").split(":")))
HANG_SECONDS = 10  # of processor time, where a trial takes milliseconds


class Hang(BaseException):
    """No `Exception`, so that a reader cannot take it for damage."""


@contextmanager
def watchdog():
    def interrupt(*_):
        raise Hang

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def is_refused(name, given):
    try:
        with watchdog():
            TARGETS[name].parse(name, given)
    except InputError as error:
        assert error.problems
        if isinstance(given, bytes):
            assert all(name in str(problem) for problem in error.problems), "it must name the file"
        return True
    return False


def test_no_change_flag_is_left_out():
    assert FLAGS.keys() == change_flags._FLAGS.keys()


@pytest.mark.parametrize("name", TARGETS)
def test_damage_gives_only_clear_refusals(name):
    sample, refused, failures = TARGETS[name].sample(), 0, {}
    assert not is_refused(name, sample)
    for seed in SEEDS:
        given = TARGETS[name].damage(sample, random.Random(seed))
        try:
            refused += is_refused(name, given)
        except (Exception, Hang) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failures.setdefault(
                place[:2], f"seed {seed}: {traceback.format_exc(limit=-4, chain=False)[:1500]}"
            )
    if failures:
        pytest.fail("\n".join(failures.values()), pytrace=False)
    assert refused >= len(SEEDS) // 10  # or the damage does not reach the parser
