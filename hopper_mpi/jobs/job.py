"""The job: which points to solve, how hard to try, and where the results go."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from yaml import Node, SequenceNode

from hopper_mpi.grids.catalogue import PAPER
from hopper_mpi.jobs import values
from hopper_mpi.jobs.document import LineError, at, items, mapping, parse
from hopper_mpi.jobs.values import MAX_POINTS
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import COSINE, Kernel
from hopper_mpi.model.setups import Setup
from hopper_mpi.search.settings import LIMITS, METHODS, PRESETS, Settings, make_settings
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.files import decode, read_bytes, storable, user_path
from hopper_mpi.support.lists import only_one
from hopper_mpi.support.spelling import (
    parse_duration,
    parse_whole,
)
from hopper_mpi.support.tables import printable

MAX_BYTES = 4 << 20


@dataclass(frozen=True)
class Job:
    """Times are seconds. With no `theta`, it is about the results that its output holds."""

    text: str
    theta: tuple[Jump, ...]
    settings: Settings
    output: Path
    sharpen: bool
    bound: bool
    setups: tuple[Setup, ...] = (Setup.ANTIPODAL,)
    grid: tuple[str, ...] = (PAPER,)
    kernel: Kernel = COSINE
    effort: str = "normal"
    seed: tuple[int, ...] = (1,)
    starts: tuple[Path, ...] = ()
    second_pass: bool = True
    measure: bool = True
    transitions: bool = False
    search_again: bool = False
    ranks_per_ladder: int | None = None
    checkpoint_every: float = 60.0
    stall_after: float = 600.0
    walltime: float | None = None
    writer: str = "auto"

    @property
    def jumps(self) -> list[Jump]:
        return [replace(jump, kernel=self.kernel) for jump in self.theta]


Reader = Callable[[Node], Any]
#: Words from the command line, or values from Python, by the key that they stand for.
Overrides = Mapping[str, object]


def _one(convert: Callable[[str], Any]) -> Reader:
    """A flag may be repeated, as long as it says the same."""
    return lambda node: only_one((values.one(convert, item) for item in items(node)), "value")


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


def _stall_after(text: str) -> float:
    if (seconds := parse_duration(text, bare_minutes=False)) < 1:
        raise InputError(
            "Give 'stall_after' at least 1s. Healthy ranks can be silent for that long."
        )
    return seconds


def _temperatures(node: Node) -> int | tuple[float, ...]:
    if len(found := values.numbers(node)) == 1 and not isinstance(node, SequenceNode):
        return _whole(*LIMITS["temperatures"])(node)
    return tuple(found)


def _kernel(node: Node) -> Kernel:
    with at(node):
        return only_one(values.kernels(node), "kernel")


_JOB_KEYS: dict[str, Reader] = {
    "theta": values.jumps,
    "setups": values.setups,
    "grid": values.grids,
    "effort": _named(*PRESETS),
    "kernel": _kernel,
    "seed": values.seeds,
    "starts": values.paths,
    "output": _one(user_path),
    "sharpen": _switch,
    "bound": _switch,
    "measure": _switch,
    "transitions": _switch,
    "stall_after": _one(_stall_after),
    "second_pass": _switch,
    "search_again": _switch,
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


def _read_overrides(overrides: Overrides, as_flags: bool) -> dict[str, Any]:
    readers, found = _JOB_KEYS | _SEARCH_KEYS, {}
    for name, value in overrides.items():
        if name not in readers:
            raise InputError(f"Unknown key {name!r}. {suggestion(name, readers)}")
        try:
            found[name] = readers[name](values.to_node(name, value))
        except InputError as error:
            label = f"--{name.removesuffix('s')}" if as_flags else name
            raise InputError(f"{label}: {error}") from None
    return found


def _read_job(text: str, root: Node | None, output: Path, overrides: dict[str, Any]) -> Job:
    readers = _JOB_KEYS | _SEARCH_KEYS
    nodes = mapping(root, readers) if root else {}
    found = {"output": output}
    for name in (name for name in nodes if name not in overrides):
        with at(nodes[name]):
            found[name] = readers[name](nodes[name])
    keys: dict[str, Any] = found | overrides
    search = {name: keys.pop(name) for name in _SEARCH_KEYS if name in keys}
    effort = keys.get("effort", Job.effort)
    keys = dict.fromkeys(("sharpen", "bound"), effort != "quick") | keys
    keys["sharpen"] |= keys.get("transitions", False)
    keys.setdefault("measure", keys["sharpen"] or keys["bound"] or effort != "quick")
    with at(nodes.get("temperatures", root)):
        settings = make_settings(effort, **search)
    with at(nodes.get("theta", root)):
        if "theta" not in keys:
            raise InputError("The job has no angles. Add a line like 'theta: 0.29pi'.")
        job = Job(text=text, settings=settings, **keys)
        if (count := len(job.theta) * len(job.setups) * len(job.grid) * len(job.seed)) > MAX_POINTS:
            raise InputError(
                f"The job has {count:,} points, over the limit of {MAX_POINTS:,}. Split it."
            )
    return job


def load_job(path: Path | None, overrides: Overrides | None = None, as_flags: bool = False) -> Job:
    """From a file, from `overrides`, or from a file whose keys they override."""
    found = _read_overrides(overrides or {}, as_flags)
    notes = "".join(
        f"\n# Given with the job, {name}: {printable(storable(_spelled(value)))}"
        for name, value in found.items()
        if name != "output"
    )
    if path is None:
        return _read_job(notes, None, Path("results/sweep.h5"), found)
    text = decode(read_bytes(path, MAX_BYTES, "job file"), path)
    try:
        return _read_job(text + notes, parse(text), Path("results") / f"{path.stem}.h5", found)
    except LineError as error:
        raise InputError(f"{path}, {error}") from None


def _spelled(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def bracket_job(path: Path, effort: str, sharpen: bool) -> Job:
    """For `sharpen FILE` or `bound FILE`."""
    text = f"# {'sharpen' if sharpen else 'bound'} --effort {effort}"
    return Job(
        text,
        (),
        make_settings(effort),
        path,
        sharpen,
        not sharpen,
        effort=effort,
        measure=sharpen,
        ranks_per_ladder=1,
    )
