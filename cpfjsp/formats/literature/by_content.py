"""Tells the literature's text formats apart, which all hold rows of numbers and share their endings."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.literature.fjsplib import read_fjsplib
from cpfjsp.formats.literature.job_shops import read_blocks, read_pairs
from cpfjsp.formats.literature.numbers import Numbers
from cpfjsp.formats.literature.precedence_graphs import read_precedence_graph
from cpfjsp.formats.literature.shop import Shop
from cpfjsp.formats.problems import warn
from cpfjsp.formats.text import decode, unicode_text
from cpfjsp.model import Instance
from cpfjsp.model.ticks.bulk import without_collections

_FJSPLIB, _PAIRS, _BLOCKS, _GRAPH = "FJSPLIB", "a job shop", "Taillard's layout", "a precedence graph"
# Where a file fits several, the first wins.
_READERS: dict[str, Callable[[Numbers], Shop]] = {
    _FJSPLIB: read_fjsplib,
    _PAIRS: read_pairs,
    _BLOCKS: read_blocks,
    _GRAPH: read_precedence_graph,
}
_KINDS_BY_ENDING = {
    ".fjs": (_FJSPLIB,),
    ".fjsp": (_FJSPLIB,),
    ".jsp": (_PAIRS, _BLOCKS),
    ".jss": (_PAIRS, _BLOCKS),
    ".fajsp": (_GRAPH,),
}
SHOP_ENDINGS = (*_KINDS_BY_ENDING, ".txt")
BEGINNING_BYTES = 2**16  # enough for any title
_NAME_THE_KIND = "End its name in .fjs for FJSPLIB, .jsp for a job shop, or .fajsp for a precedence graph"


def read_shop(data: bytes, name: str, source: str) -> Instance:
    """An ending that names a format settles it. Otherwise every format is tried."""
    numbers = Numbers(decode(data, source), source)
    if not numbers.words:
        raise InputError(Problem("is empty", source))
    kinds = _KINDS_BY_ENDING.get(PurePath(source).suffix.lower().strip(), tuple(_READERS))
    with without_collections():
        shops, failures = _readings(numbers)
        fitting = [kind for kind in kinds if kind in shops]
        if not fitting:
            raise _likeliest_error({kind: failures[kind] for kind in kinds}, list(shops))
        rivals = [f"also fits {kind}" for kind in fitting[1:]]
        # Rows of pairs may have any length, so the damaged rows of another format can pass for them.
        if fitting == [_PAIRS] and _FJSPLIB in kinds and failures[_FJSPLIB][0] == len(numbers.words):
            rivals.append("may be an FJSPLIB file that is cut off")
        if rivals:
            warn(Problem(f"was read as {fitting[0]}, but {rivals[0]}", source, remedy=_NAME_THE_KIND))
        return shops[fitting[0]].instance(name, source)


def looks_like_shop(data: bytes) -> bool:
    """Whether a file without an ending has a row of sizes, and rows of numbers below it."""
    beginning = data[:BEGINNING_BYTES]
    numbers = Numbers(unicode_text(beginning) or beginning.decode("latin-1"), "")
    numbers.skip_text()
    sizes = numbers.row()
    numbers.at += len(sizes)
    numbers.skip_text()
    return len(sizes) >= 2 and len(numbers.row()) >= 2


def _readings(numbers: Numbers) -> tuple[dict[str, Shop], dict[str, tuple[int, Problem]]]:
    """The formats that fit, and for each other how far it got."""
    shops, failures = {}, {}
    for kind, read in _READERS.items():
        numbers.rewind()
        try:
            shops[kind] = read(numbers)
        except InputError as error:
            # The error itself would keep its frames, and so the plant, alive.
            failures[kind] = numbers.furthest(), error.problems[0]
    return shops, failures


def _likeliest_error(failures: dict[str, tuple[int, Problem]], fitting: list[str]) -> InputError:
    """The format that got furthest is most likely the one that was meant."""
    kind = max(failures, key=lambda kind: failures[kind][0])
    problem = failures[kind][1]
    if fitting:
        hint = f"It does fit {fitting[0]}; if it is that, end its name in .txt"
        return InputError(replace(problem, remedy=f"{problem.remedy}. {hint}" if problem.remedy else hint))
    if len(failures) == 1:
        return InputError(problem)
    return InputError(replace(problem, cause=f"{problem.cause} (read as {kind}, which it fits best)"))
