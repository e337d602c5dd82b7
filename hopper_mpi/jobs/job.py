"""The job: which points to solve, how hard to try, and where the results go."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from hopper_mpi.grids.catalogue import PAPER, parse_grid
from hopper_mpi.jobs.document import LineError, at, items, mapping, parse, scalar
from hopper_mpi.model.jump import Jump, parse_jump, parse_weight
from hopper_mpi.model.kernels import COSINE, Kernel, parse_kernel
from hopper_mpi.model.setups import Setup, parse_setup
from hopper_mpi.search.settings import LIMITS, METHODS, PRESETS, Settings, make_settings
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.files import decode, read_bytes, storable, user_path
from hopper_mpi.support.spelling import (
    angle_range,
    parse_angle,
    parse_duration,
    parse_number,
    parse_whole,
    radians,
)

MAX_BYTES = 4 << 20
MAX_POINTS = 100_000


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
#: Words from the command line, by the key that they stand for.
Flags = dict[str, list[str]]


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


def _range(node: Node) -> list[Fraction]:
    fields = mapping(node, ("start", "stop", "step", "num"))
    if len(fields) != 3 or not {"start", "stop"} <= set(fields):
        raise InputError(
            "Write a range as {start: 0.1pi, stop: 0.4pi, step: 0.01pi}, or with 'num: 31' in "
            "place of the step."
        )
    start, stop = (_one(parse_angle)(fields[name]) for name in ("start", "stop"))
    if "step" in fields:
        return angle_range(start, stop, _one(parse_angle)(fields["step"]), MAX_POINTS)
    steps = _whole(1, MAX_POINTS)(fields["num"]) - 1
    return angle_range(
        start, stop, (stop - start) / steps if steps and stop != start else Fraction(2), MAX_POINTS
    )


def _mix(node: Node) -> Jump:
    terms = mapping(node, ("mix",))["mix"]
    if not isinstance(terms, MappingNode):
        raise InputError(
            "Write a mix as {mix: {0.2pi: 0.7, 0.4pi: 0.3}}, or 0.7@0.2pi + 0.3@0.4pi."
        )
    pairs = (
        (_one(parse_angle)(angle), _one(parse_weight)(weight)) for angle, weight in terms.value
    )
    return Jump.mixing((radians(angle), weight) for angle, weight in pairs)


def _jumps(node: Node) -> tuple[Jump, ...]:
    jumps: list[Jump] = []
    for item in items(node):
        with at(item):
            if not isinstance(item, MappingNode):
                jumps.append(parse_jump(scalar(item)))
            elif any(key.value == "mix" for key, _ in item.value):
                jumps.append(_mix(item))
            else:
                jumps += [Jump.at(radians(angle)) for angle in _range(item)]
            if len(jumps) > MAX_POINTS:
                raise InputError(f"That is over the limit of {MAX_POINTS:,} angles. Split the job.")
    distinct = {str(jump): jump for jump in reversed(jumps)}.values()
    return tuple(sorted(distinct, key=lambda jump: (jump.is_mix, jump.terms)))


def _stall_after(text: str) -> float:
    if (seconds := parse_duration(text, bare_minutes=False)) < 1:
        raise InputError(
            "Give 'stall_after' at least 1s. Healthy ranks can be silent for that long."
        )
    return seconds


def _temperatures(node: Node) -> int | tuple[float, ...]:
    if items(node) is not node.value and len(items(node)) == 1:
        return _whole(*LIMITS["temperatures"])(node)
    return tuple(map(_one(parse_number), items(node)))


_JOB_KEYS: dict[str, Reader] = {
    "theta": _jumps,
    "setups": _several(parse_setup),
    "grid": _several(parse_grid, split=False),
    "effort": _named(*PRESETS),
    "kernel": _one(parse_kernel),
    "seed": _several(functools.partial(parse_whole, least=0, most=2**63 - 1)),
    "starts": _several(user_path, split=False),
    "output": _one(user_path),
    "sharpen": _switch,
    "bound": _switch,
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


def _read_job(text: str, root: Node | None, default_output: Path, flags: Flags) -> Job:
    nodes = mapping(root, [*_JOB_KEYS, *_SEARCH_KEYS]) if root else {}
    values = {
        name: _JOB_KEYS[name](nodes[name])
        for name in _JOB_KEYS
        if name in nodes and name not in flags
    }
    search = {name: read(nodes[name]) for name, read in _SEARCH_KEYS.items() if name in nodes}
    values = {"output": default_output} | values | _read_flags(flags)
    effort = values.get("effort", Job.effort)
    values = dict.fromkeys(("sharpen", "bound"), effort != "quick") | values
    with at(nodes.get("temperatures", root)):
        settings = make_settings(effort, **search)
    with at(nodes.get("theta", root)):
        if "theta" not in values:
            raise InputError("The job has no angles. Add a line like 'theta: 0.29pi'.")
        text += "".join(
            f"\n# From the command line, {name}: {storable(' '.join(words))}"
            for name, words in flags.items()
            if name != "output"
        )
        job = Job(text=text, settings=settings, **values)
        if (count := len(job.theta) * len(job.setups) * len(job.grid) * len(job.seed)) > MAX_POINTS:
            raise InputError(
                f"The job has {count:,} points, over the limit of {MAX_POINTS:,}. Split it."
            )
    return job


def _read_flags(flags: Flags) -> dict[str, Any]:
    values = {}
    for name, words in flags.items():
        words = (
            words
            if name in ("grid", "output")
            else [w for word in words for w in word.split(",") if w.strip()]
        )
        nodes = [ScalarNode("", word) for word in words or [""]]
        try:
            values[name] = _JOB_KEYS[name](nodes[0] if len(nodes) == 1 else SequenceNode("", nodes))
        except InputError as error:
            raise InputError(f"--{name.removesuffix('s')}: {error}") from None
    return values


def load_job(path: Path | None, flags: Flags | None = None) -> Job:
    """From a file, from `flags`, or from a file whose keys they override."""
    if path is None:
        return _read_job("", None, Path("results/sweep.h5"), flags or {})
    text = decode(read_bytes(path, MAX_BYTES, "job file"), path)
    try:
        return _read_job(text, parse(text), Path("results") / f"{path.stem}.h5", flags or {})
    except LineError as error:
        raise InputError(f"{path}, {error}") from None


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
        ranks_per_ladder=1,
    )
