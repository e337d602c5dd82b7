"""The job: which points to solve, how hard to try, and where the results go."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from yaml import MappingNode, Node

from hopper_mpi.campaign.document import LineError, at, items, mapping, parse, scalar
from hopper_mpi.errors import InputError, suggestion
from hopper_mpi.files import decode, read_bytes
from hopper_mpi.grids.catalogue import PAPER, parse_grid
from hopper_mpi.model.setups import Setup, parse_setup
from hopper_mpi.search.settings import LIMITS, METHODS, PRESETS, Settings, make_settings
from hopper_mpi.spelling import angle_range, parse_angle, parse_duration, parse_number, parse_whole

MAX_BYTES = 4 << 20
MAX_POINTS = 100_000


@dataclass(frozen=True)
class Job:
    """Angles are multiples of π, and times are seconds."""

    text: str
    theta: tuple[Fraction, ...]
    settings: Settings
    output: Path
    setups: tuple[Setup, ...] = (Setup.ANTIPODAL,)
    grid: tuple[str, ...] = (PAPER,)
    effort: str = "normal"
    seed: int = 1
    second_pass: bool = True
    ranks_per_ladder: int | None = None
    checkpoint_every: float = 60.0
    walltime: float | None = None
    writer: str = "auto"


Reader = Callable[[Node], Any]


def _one(convert: Callable[[str], Any]) -> Reader:
    def read(node: Node) -> Any:
        with at(node):
            return convert(scalar(node))

    return read


def _several(convert: Callable[[str], Any], split: bool = True) -> Reader:
    return lambda node: tuple(dict.fromkeys(map(_one(convert), items(node, split))))


def _choice(choices: dict[str, Any]) -> Reader:
    def convert(text: str) -> Any:
        if text.lower() not in choices:
            raise InputError(f"{text!r} is not a choice here. {suggestion(text, choices)}")
        return choices[text.lower()]

    return _one(convert)


def _named(*names: str) -> Reader:
    return _choice({name: name for name in names})


def _whole(least: int, most: int) -> Reader:
    return _one(functools.partial(parse_whole, least=least, most=most))


_switch = _choice(
    dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
)


def _angles(node: Node) -> tuple[Fraction, ...]:
    angles: list[Fraction] = []
    for item in items(node):
        with at(item):
            if isinstance(item, MappingNode):
                fields = mapping(item, ("start", "stop", "step"))
                if len(fields) < 3:
                    raise InputError("Write a range as {start: 0.1pi, stop: 0.4pi, step: 0.01pi}.")
                start, stop, step = (
                    _one(parse_angle)(fields[k]) for k in ("start", "stop", "step")
                )
                angles += angle_range(start, stop, step, MAX_POINTS)
            else:
                angles.append(parse_angle(scalar(item)))
            if len(angles) > MAX_POINTS:
                raise InputError(f"That is over the limit of {MAX_POINTS:,} angles. Split the job.")
    return tuple(sorted({round(float(angle), 9): angle for angle in reversed(angles)}.values()))


def _temperatures(node: Node) -> int | tuple[float, ...]:
    if items(node) is not node.value and len(items(node)) == 1:
        return _whole(*LIMITS["temperatures"])(node)
    return tuple(map(_one(parse_number), items(node)))


_JOB_KEYS: dict[str, Reader] = {
    "theta": _angles,
    "setups": _several(parse_setup),
    "grid": _several(parse_grid, split=False),
    "effort": _named(*PRESETS),
    "seed": _whole(0, 2**63 - 1),
    "output": _one(lambda text: Path(text).expanduser()),
    "second_pass": _switch,
    "ranks_per_ladder": _whole(1, 100_000),
    "checkpoint_every": _one(functools.partial(parse_duration, bare_minutes=False)),
    "walltime": _one(functools.partial(parse_duration, bare_minutes=True)),
    "writer": _named("auto", "serial", "mpio"),
}
_SEARCH_KEYS: dict[str, Reader] = {name: _whole(*limits) for name, limits in LIMITS.items()} | {
    "temperatures": _temperatures,
    "structured_starts": _switch,
    "levels": _switch,
    "method": _named(*METHODS),
}


def _read_job(text: str, default_output: Path) -> Job:
    root = parse(text)
    nodes = mapping(root, [*_JOB_KEYS, *_SEARCH_KEYS])
    values = {name: read(nodes[name]) for name, read in _JOB_KEYS.items() if name in nodes}
    search = {name: read(nodes[name]) for name, read in _SEARCH_KEYS.items() if name in nodes}
    with at(nodes.get("temperatures", root)):
        settings = make_settings(values.get("effort", Job.effort), **search)
    with at(nodes.get("theta", root)):
        if "theta" not in values:
            raise InputError("The job has no angles. Add a line like 'theta: 0.29pi'.")
        values.setdefault("output", default_output)
        job = Job(text=text, settings=settings, **values)
        if (count := len(job.theta) * len(job.setups) * len(job.grid)) > MAX_POINTS:
            raise InputError(
                f"The job has {count:,} points, over the limit of {MAX_POINTS:,}. Split it."
            )
    return job


def load_job(path: Path) -> Job:
    text = decode(read_bytes(path, MAX_BYTES, "job file"), path)
    try:
        return _read_job(text, Path("results") / f"{path.stem}.h5")
    except LineError as error:
        raise InputError(f"{path}, {error}") from None
