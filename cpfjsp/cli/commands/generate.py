"""`cpfjsp generate`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.cli import options
from cpfjsp.cli.summary import counted, describe
from cpfjsp.cli.terminal import say
from cpfjsp.errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from cpfjsp.model import Instance


def _size(about: str) -> object:
    return typer.Option(metavar="N", help=about)


def command(
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="A .xlsx, .json or .zip file, or a folder for CSV tables or for a set."
        ),
    ],
    orders: Annotated[int | None, _size("Orders; 40 by default.")] = None,
    products: Annotated[int | None, _size("Products; 6 by default.")] = None,
    stages: Annotated[int | None, _size("Stages; 3 by default.")] = None,
    machines: Annotated[int | None, _size("Machines in each stage; 3 by default.")] = None,
    added: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="RULES",
            help="Add rules, separated by commas: release, deadline, weight, downtime, initial_product, "
            "forbidden, min_wait, max_wait, or all of these; shifts, holidays, off_shift, quantities, "
            "speeds, setups, unlimited, from_step, graphs, links, overlap, resources, crews, holds, pins; or "
            "everything. A plant has changeovers and due by default.",
        ),
    ] = None,
    removed: Annotated[
        list[str] | None, typer.Option("--without", metavar="RULES", help="Leave these rules out.")
    ] = None,
    make_to_order: Annotated[
        bool, typer.Option("--make-to-order", help="Give each order a product of its own.")
    ] = False,
    seed: options.SeedOption = 1,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Make a set of N plants, one a seed.")
    ] = None,
    family: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Make a set like the papers': dsm-set1, dsm-set2, dsm-set3 or dsm-twenty."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Write to OUT even if it exists.")] = False,
) -> None:
    """Make seeded random plants that are sure to have a schedule."""
    from cpfjsp.formats import write
    from cpfjsp.generator.dsm import dsm_family
    from cpfjsp.generator.plants import generate
    from cpfjsp.generator.request import DEFAULT_RULES, known_rules

    given = {"orders": orders, "products": products, "stages": stages, "machines": machines}
    size = {name: value for name, value in given.items() if value is not None}
    rules = known_rules([*DEFAULT_RULES, *_names(added)]) - known_rules(_names(removed))
    if make_to_order and products is not None:
        raise InputError("--make-to-order makes as many products as orders, so leave out --products")
    if "shifts" in known_rules(_names(removed)):
        rules.discard("off_shift")  # it would bring them back
    draw = partial(generate, **size, rules=rules, make_to_order=make_to_order)
    if not force and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} exists already. Choose another name, or add --force")
    if family is not None:
        if size or added or removed or count or make_to_order:
            raise InputError("--family fixes the sizes and the rules, so only --seed goes with it")
        _write_set(dsm_family(family, seed), out)
    elif count is not None:
        _write_set((draw(seed=seed + at) for at in range(count)), out)
    else:
        plant = draw(seed=seed)
        try:
            write(plant, out)
        except UnsupportedError as error:  # its advice is for `convert`
            causes = "; ".join(problem.cause for problem in error.problems)
            raise InputError(f"{causes}. Choose another format, or leave rules out with --without") from None
        say(f"{describe(plant)}\nWrote {out}")


def _names(lists: list[str] | None) -> list[str]:
    return [name.strip().lower().replace("-", "_") for names in lists or () for name in names.split(",")]


def _write_set(plants: Iterable["Instance"], folder: Path) -> None:
    from cpfjsp.formats import write

    if folder.suffix.lower() in (".xlsx", ".json", ".zip", ".fjs", ".csv"):
        raise InputError(f"{folder}: a set goes into a folder. Leave out the ending")
    written = 0
    for plant in plants:
        folder.mkdir(parents=True, exist_ok=True)
        write(plant, folder / plant.name)
        written += 1
    say(f"Wrote {counted(written, 'plant')} to {folder}")
