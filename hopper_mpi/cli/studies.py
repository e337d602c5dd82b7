"""The command `study`: the options of each study, and running one.

A study is a self-contained side calculation that writes figures and tables. Its code is the
function `run` in the file of its name in `studies/`, which is imported only when it is needed.
docs/paper.md describes them.

`words` are the texts that follow a flag on the command line, and `default` is what stands in for
them if the flag is absent. A lawn is the region on which the grasshopper must land after a jump of
angle θ, and P is its chance of success. A grid is a set of sites on the sphere. A plate is a figure
with the table of its numbers.
"""

import argparse
import importlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import user_folder
from hopper_mpi.support.spelling import (
    MAX_SEED,
    only_one,
    parse_angle,
    parse_number,
    parse_whole,
    radians,
    read_list,
)
from hopper_mpi.support.tables import printable


class Option(NamedTuple):
    """One flag of a study.

    `default` is text, as a user would type it, or None to let the study choose. `convert` reads one
    word, or the list of all the flag's words if `is_list`.
    """

    default: str | None
    convert: Callable[[Any], Any]
    help: str
    is_list: bool = False


class Study:
    """A study's line of help, and its options by the names of the arguments of its `run`."""

    def __init__(self, summary: str, **options: Option) -> None:
        self.summary = summary
        self.options = options


def _angles(words: list[str]) -> list[float]:
    """Read angles and ranges of them, and return radians. Weighted mixes are refused."""
    from hopper_mpi.jobs import values

    jumps = values.jumps(words)
    if len(jumps) > 10_000 or any(jump.is_mix for jump in jumps):
        raise InputError("Give up to 10,000 single angles, and no mix.")
    return [jump.theta for jump in jumps]


def _areas(words: list[str]) -> list[float]:
    """Read lawns' areas and ranges of them, as shares of the sphere."""
    from hopper_mpi.jobs import values

    return list(values.areas(words))


def _planar_jumps(words: list[str]) -> list[float]:
    """Read jump lengths d = θ/√(4πa), for a lawn of area share a, and sort the distinct ones.

    d is the jump in units where the lawn's area is 1. The study `planar-limit` accepts up to 0.85.
    """
    return sorted({d for word in words for d in read_list(word, partial(_positive, 0.85))})


def _grid_names(words: list[str]) -> list[str]:
    """Read grids, and return their distinct standard names, such as "healpix:64"."""
    from hopper_mpi.jobs import values

    return list(map(str, values.grids(words)))


def _positive(most: float, text: str) -> float:
    """Read a number x with 0 < x ≤ `most`."""
    if not 0 < (value := parse_number(text)) <= most:
        raise InputError(f"Give a number above 0, up to {most:g}, not {text}.")
    return value


def _whole(default: int, least: int, most: int, meaning: str) -> Option:
    """Return an option for a whole number from `least` to `most`, with the help `meaning`."""
    return Option(str(default), partial(parse_whole, least=least, most=most), meaning)


def _angle_list(default: str, meaning: str = "jump angles") -> Option:
    """Return an option for several angles, which the study gets in radians.

    `default` is the text used if the flag is absent, and `meaning` begins its help.
    """
    return Option(default, _angles, f"{meaning}; a range is START:STOP:STEP", is_list=True)


def _angle(default: str) -> Option:
    """Return an option for one angle, which the study gets in radians."""
    return Option(default, lambda text: radians(parse_angle(text)), "the jump angle")


def _grids(default: str) -> Option:
    """Return an option for the names of several grids."""
    return Option(default, _grid_names, "grids, of any kinds and sizes", is_list=True)


def _grid(default: str) -> Option:
    """Return an option for the name of one grid."""
    return Option(
        default, lambda text: only_one(_grid_names([text]), "grid"), "a grid, of any kind and size"
    )


def _orders(words: list[str]) -> list[int]:
    """Read the whole numbers q of angles θ = π/q, and sort the distinct ones.

    The study `triangular-cogs` runs at these angles.
    """
    read = partial(parse_whole, least=2, most=100)
    return sorted({q for word in words for q in read_list(word, read)})


#: The option --seed, which several studies share.
_SEED = _whole(1, 0, MAX_SEED, "the random seed")
#: The option --effort, which names a preset for how hard to search.
_EFFORT = Option("normal", str.lower, "quick, normal or deep")

#: The studies by their names on the command line. Here "sweeps" are Monte Carlo sweeps.
STUDIES = {
    "hemisphere": Study(
        "the discrete P of hemispheres against 1 − θ/π",
        angles=_angle_list("0.03pi 0.05pi 0.1pi:0.9pi:0.1pi 0.95pi 0.97pi"),
        grids=_grids(
            "tdesign:13044 tdesign:52978 healpix:33 healpix:66 healpix:159 "
            "goldberg:36 goldberg:73 coulomb:13000"
        ),
        orientations=_whole(1000, 2, 10**6, "random orientations"),
        seed=_SEED,
    ),
    "potential": Study(
        "each site's potential energy, on four kinds of grid",
        angle=_angle("0.3pi"),
        grids=_grids(
            "tdesign:3162 tdesign:13044 tdesign:52978 healpix:16 healpix:33 healpix:66 "
            "healpix:159 goldberg:18 goldberg:36 goldberg:73 coulomb:3200 coulomb:13000 "
            "coulomb:30000"
        ),
    ),
    "grid-bias": Study(
        "a grid's symmetry printed on annealed lawns",
        angle=_angle("0.98pi"),
        grids=_grids("tdesign:40188 healpix:58 goldberg:63"),
        sweeps=_whole(5000, 1, 10**9, "sweeps in each anneal"),
        seed=_SEED,
    ),
    "modes": Study(
        "the best P with a fixed number of cogs",
        angles=_angle_list("0.29pi pi/3", "angles at which to try every count"),
        curve=_angle_list("0.15pi:0.4pi:0.01pi pi/3 pi/6", "angles for modes 1 and 2"),
        grid=_grid("tdesign:52978"),
        most_cogs=_whole(25, 3, 999, "the largest count"),
        effort=_EFFORT,
        seed=_SEED,
    ),
    "triangular-cogs": Study(
        "the grid-free P of triangular cogs at θ = π/q",
        q=Option("3 4 5 6", _orders, "values of q", is_list=True),
        max_height=Option("0.6", partial(_positive, 1.5), "in radians"),
        steps=_whole(120, 2, 10**5, "steps in height"),
    ),
    "planar-stripes": Study(
        "success on parallel stripes in the plane",
        max_ratio=Option("6", partial(_positive, 1e4), "the largest r"),
        steps=_whole(600, 2, 10**6, "steps in r"),
        ratio=Option(None, partial(_positive, 1e6), "r for the plot against direction"),
    ),
    "near-pi": Study(
        "how the sharp P approaches 2/3",
        angles=_angle_list("0.9pi 0.93pi 0.95pi 0.97pi 0.98pi 0.99pi 0.995pi 0.997pi 0.999pi"),
        effort=_EFFORT,
        seed=_SEED,
    ),
    "from-noise": Study(
        "the stripes that ladders find from noise, beside formulas and the paper's annealing",
        angles=_angle_list("0.9pi:0.99pi:0.01pi"),
        grid=_grid("healpix:159"),
        sweeps=_whole(600, 1, 10**9, "sweeps in each of the paper's anneals"),
        effort=_EFFORT,
        seed=_SEED,
    ),
    "bell-tests": Study(
        "the certified gap between a singlet and any lawns, and the trials that it takes",
        steps=_whole(60, 4, 400, "angles are the multiples of π over this"),
        effort=_EFFORT,
    ),
    "planar-limit": Study(
        "ever smaller lawns, against the cogs of the planar problem",
        jumps=Option("0.2 0.3 0.4 0.5", _planar_jumps, "values of d = θ/√(4πa)", is_list=True),
        areas=Option("0.01 0.02 0.05 0.1", _areas, "shares of the sphere", is_list=True),
        effort=_EFFORT,
        seed=_SEED,
    ),
    "double-cap": Study(
        "the least chance of an orthogonal pair, against the area",
        areas=Option("0.27:0.35:0.01 0.4", _areas, "shares of the sphere", is_list=True),
        effort=_EFFORT,
        seed=_SEED,
    ),
    "stripe-defects": Study(
        "annealed, constructed and searched stripes near π",
        angles=_angle_list("0.95pi:0.99pi:0.01pi"),
        grid=_grid("healpix:159"),
        sweeps=_whole(600, 1, 10**9, "sweeps in each anneal"),
        effort=_EFFORT,
        seed=_SEED,
    ),
}


def _flag(name: str) -> str:
    """Return the flag for an argument's name, such as --most-cogs for most_cogs."""
    return "--" + name.replace("_", "-")


def _study(name: str, options: argparse.Namespace) -> None:
    """Convert the options of the study `name`, run it, save its figures, and print its summary.

    `options` is the parsed command line.
    """
    values = {}
    for key, option in STUDIES[name].options.items():
        given = getattr(options, key)
        if given is None and option.default:
            given = option.default.split() if option.is_list else option.default
        try:
            values[key] = None if given is None else option.convert(given)
            if values[key] == []:
                raise InputError("Give at least one value.")
        except InputError as error:
            raise InputError(f"{_flag(key)}: {error}") from None
    options.output = user_folder(options.output)
    from hopper_mpi.figures.plate import check_folder, styled

    check_folder(options.output, [name])
    print(f"Studying {STUDIES[name].summary}.")

    study = importlib.import_module(f"hopper_mpi.studies.{name.replace('-', '_')}")
    with styled():
        warnings.filterwarnings("ignore", ".* is marginal")  # said once, before the work
        plates, lines = study.run(**values)
        for plate in plates:
            plate.save(options.output)
    print(*map(printable, lines), sep="\n")
    names = ", ".join(plate.name for plate in plates)
    print(f"Wrote {names} in {options.output}, as .csv, .png and .pdf")


def add_commands(commands: Any) -> None:
    """Add `study`, with a subcommand for each study, to argparse's subparsers `commands`."""
    command = commands.add_parser("study", help="a side study, the paper's or our own")
    names = command.add_subparsers(title="studies", metavar="NAME", required=True)
    for name, study in STUDIES.items():
        parser = names.add_parser(name, help=study.summary, description=f"Study {study.summary}.")
        parser.add_argument("-o", "--output", default="studies", help="(default: studies)")
        for key, option in study.options.items():
            parser.add_argument(
                _flag(key),
                nargs="+" if option.is_list else None,
                action="extend" if option.is_list else "store",
                help=f"{option.help} (default: {option.default or 'the best'})",
            )
        parser.set_defaults(run=partial(_study, name))
