"""The job: which points to solve, how hard to try, and where the results go.

`load_job` makes a `Job` from a YAML file, flags or Python keywords. Each key has a reader, which
converts and checks its value. docs/jobs.md describes the keys.

A lawn is the region on which the grasshopper must land, and P is its chance of success. A problem
is a setup (the rules for the lawn), a jump and an area, and a point is a problem on a grid of
sites. To "sharpen" is to find the lawn's outline, a polygon on the sphere. To "bound" is to prove
an upper bound on P, by a proof that divides its domain into "boxes". An effort is a preset for all
of these.

A kernel is either a jitter (a real spread in the jump's angle θ) or the smoothing of the jump on a
grid. A rung is one temperature of replica exchange. `Settings` holds the search's parameters. A
jump is the grasshopper's move through the angle θ. A search is one try at a point's best lawn, with
one seed.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hopper_mpi.bounds.certificate import MAX_BUDGET
from hopper_mpi.grids.catalogue import PAPER, GridRule
from hopper_mpi.grids.grid import Grid
from hopper_mpi.jobs import values
from hopper_mpi.jobs.document import Lines, parse
from hopper_mpi.jobs.values import DEFAULT_SEED, MAX_POINTS
from hopper_mpi.model.areas import HALF
from hopper_mpi.model.jitter import Jitter, TableName
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.kernels import COSINE, Kernel
from hopper_mpi.model.problem import Problem, Setup
from hopper_mpi.search.settings import METHODS, PRESETS, Settings
from hopper_mpi.solving.search import Search
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.files import decode, expand_variables, read_bytes, storable, user_path
from hopper_mpi.support.spelling import (
    only_one,
    parse_duration,
    parse_whole,
    plain_value,
)
from hopper_mpi.support.tables import printable

#: The largest job file that is read, 4 MiB, so that a wrong file is refused quickly.
MAX_BYTES = 4 << 20
#: The most temperatures in a ladder of replica exchange. The deepest preset has 16.
MAX_RUNGS = 4096


@dataclass(frozen=True)
class Job:
    """A job's keys, converted. Times are in seconds.

    With no `theta`, the job works on the results that its `output` already holds.
    """

    #: The job file's text, with comments on any values from elsewhere. Each run stores it.
    text: str
    theta: tuple[Jump, ...]
    #: The effort's preset, with the job's search keys applied.
    settings: Settings
    output: Path
    sharpen: bool
    bound: bool
    setups: tuple[Setup, ...] = (Setup.ANTIPODAL,)
    area: tuple[float, ...] = (HALF,)
    grid: tuple[GridRule, ...] = (PAPER,)
    kernel: tuple[Kernel, ...] = (COSINE,)
    seed: tuple[int, ...] = (DEFAULT_SEED,)
    starts: tuple[Path, ...] = ()
    #: The most boxes for the proof of a point's bound. None leaves it to the effort.
    boxes: int | None = None
    #: Whether each point also tries the outlines of its neighbours in θ.
    second_pass: bool = True
    measure: bool = True
    #: Whether to locate the angles at which the best shape changes.
    transitions: bool = False
    #: Whether to repeat the tasks that an older algorithm did.
    search_again: bool = False
    #: The number of ranks for every task. None lets the scheduler choose.
    ranks_per_ladder: int | None = None
    checkpoint_every: float = 60.0
    #: How soon a lost rank must be noticed.
    stall_after: float = 600.0
    walltime: float | None = None
    writer: str = "auto"

    @property
    def effort(self) -> str:
        """Return the name of the preset: "quick", "normal" or "deep"."""
        return self.settings.effort

    @property
    def problems(self) -> list[Problem]:
        """Return a problem for every combination of setup, area, kernel and angle.

        The run solves each of them on each of the job's grids.
        """
        jumps = [jump.with_kernel(kernel) for kernel in self.kernel for jump in self.theta]
        cases = itertools.product(self.setups, self.area, jumps)
        return [Problem(setup, jump, self.settings.symmetry, area) for setup, area, jump in cases]

    def search(self, problem: Problem, grid: Grid | None, seed: int) -> Search:
        """Return the description of one search with this job's settings, without running it.

        The tasks run it, and the command `plan` estimates its cost. `grid` is the sites on which to
        search, or None to find only an outline. `seed` is the random seed. The last argument of
        `Search` is the effort at which the outline is made, or None for no outline.
        """
        return Search(problem, grid, self.settings, seed, self.effort if self.sharpen else None)


#: A function that converts one key's value, or raises InputError.
Reader = Callable[[Any], Any]
#: Words from the command line, or values from Python, by the key that they stand for.
Overrides = Mapping[str, object]


def _one(convert: Callable[[str], Any]) -> Reader:
    """Return a reader of one value, which `convert` parses. A repeated flag must say the same."""
    return lambda value: only_one(map(convert, map(values.text_of, values.items(value))), "value")


def _choice(choices: dict[str, Any]) -> Reader:
    """Return a reader that looks up one word, in any case, in `choices`."""

    def convert(text: str) -> Any:
        """Return the value that `text` names, or refuse it with a suggestion."""
        if text.lower() not in choices:
            raise InputError(f"{text!r} is not a choice here. {suggestion(text, choices)}")
        return choices[text.lower()]

    return _one(convert)


def _named(*names: str) -> Reader:
    """Return a reader that accepts one of `names`."""
    return _choice({name: name for name in names})


def _whole(least: int, most: int) -> Reader:
    """Return a reader of one whole number from `least` to `most`."""
    return _one(functools.partial(parse_whole, least=least, most=most))


#: The reader of a key that is on or off.
_switch = _choice(
    dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
)


def _stall_after(text: str) -> float:
    """Read a duration with its unit, of at least 1 s, and return it in seconds.

    This job key limits how long a lost MPI rank may go unnoticed.
    """
    if (seconds := parse_duration(text, bare_minutes=False)) < 1:
        raise InputError(
            "Give 'stall_after' at least 1s. Healthy ranks can be silent for that long."
        )
    return seconds


def _temperatures(value: Any) -> int | tuple[float, ...]:
    """Read one number as a count of temperatures, and a list or a range as their values.

    The values are returned hottest first.
    """
    value = plain_value(value)
    found = values.temperatures(value)
    if len(found) == 1 and not isinstance(value, list | Mapping) and ":" not in str(value):
        if not found[0].is_integer():
            raise InputError(f"One number counts the rungs. For one temperature, write [{value}].")
        return _whole(1, MAX_RUNGS)(value)
    if not (len(found) <= MAX_RUNGS and all(1e-9 <= rung <= 1e3 for rung in found)):
        raise InputError(
            f"Give 1 to {MAX_RUNGS} temperatures, each from 1e-9 to 1000. They are "
            "in units of the mean row sum, where useful ones lie between 0.003 and 1."
        )
    return tuple(sorted(found, reverse=True))


#: The reader of each key that becomes a field of `Job`, and of `effort`.
_JOB_KEYS: dict[str, Reader] = {
    "theta": values.jumps,
    "setups": values.setups,
    "area": values.areas,
    "grid": values.grids,
    "effort": _named(*PRESETS),
    "kernel": values.kernels,
    "seed": values.seeds,
    "starts": values.paths,
    "output": _one(user_path),
    "sharpen": _switch,
    "bound": _switch,
    "boxes": _whole(0, MAX_BUDGET),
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
#: The reader of each key that overrides a field of the effort's `Settings`.
_SEARCH_KEYS: dict[str, Reader] = {
    "temperatures": _temperatures,
    "sweeps": _whole(1, 10**9),
    "start_sweeps": _whole(1, 10**7),
    "finalists": _whole(1, 10**4),
    "random_starts": _whole(0, 10**6),
    "symmetry": _whole(1, 1000),
    "structured_starts": _switch,
    "levels": _switch,
    "method": _named(*METHODS),
}


def _expanded(name: str, value: Any) -> Any:
    """Return the value of the key `name` with environment variables such as $NAME filled in.

    Paths are left alone, since they are expanded when they are opened.
    """
    if name in ("output", "starts") or isinstance(value, TableName):
        return value
    if isinstance(value, str):
        before, kind, path = value.partition("table:" if name == "kernel" else "file:")
        return expand_variables(before) + kind + path
    if isinstance(value, list):
        return [_expanded(name, item) for item in value]
    if isinstance(value, Mapping):
        return {_expanded(name, key): _expanded(name, item) for key, item in value.items()}
    return value


def _read(keys: Mapping[str, Any], place: Callable[[str], str]) -> dict[str, Any]:
    """Convert each key's value. A key that is None is left out, and so keeps its default.

    `place` says where a key was given, for its errors.
    """
    readers = _JOB_KEYS | _SEARCH_KEYS
    found = {}
    for name, value in keys.items():
        try:
            values.check_keys({name: value}, readers)
            value = _expanded(name, value)
            if isinstance(value, str) and not value:
                raise InputError("It has no value. Give one, or leave it out.")
            if value is not None:
                found[name] = readers[name](value)
        except InputError as error:
            raise InputError(f"{place(name)}: {error}") from None
    return found


def make_settings(effort: str, **keys: Any) -> Settings:
    """Return the preset for `effort`, overridden by every search key that is not None.

    The `keys` are those of `_SEARCH_KEYS`. Callers also use this just to check an effort's name.
    """
    values.check_keys(keys, _SEARCH_KEYS)
    found = _read(keys | {"effort": str(effort)}, str)
    if found.get("symmetry") == 1:  # every lawn has that
        del found["symmetry"]
    return replace(PRESETS[found["effort"]], **found)


def checked_boxes(boxes: object, place: str = "boxes") -> int | None:
    """Read a budget of boxes for a proof, or None. `place` names the argument in errors.

    None means that the effort sets the budget.
    """
    return _read({"boxes": boxes}, lambda _: place).get("boxes")


def wanted_parts(sharpen: Any = None, bound: Any = None, measure: Any = None) -> dict[str, bool]:
    """Return whether a point gets its outline, bound and measures, by the name of each key.

    The arguments are None unless given. All three are on by default, except that measures
    (descriptions of the shape) are off if both of the others are.
    """
    told = _read({"sharpen": sharpen, "bound": bound, "measure": measure}, str)
    is_bare = told.get("sharpen") is False and told.get("bound") is False
    return {"sharpen": True, "bound": True, "measure": not is_bare} | told


def _job(text: str, keys: dict[str, Any]) -> Job:
    """Build a job from its text and its converted `keys`, and check that they go together.

    The search keys and `effort` are removed from `keys`, which is changed in place.
    """
    if "theta" not in keys:
        raise InputError("The job has no angles. Add a line like 'theta: 0.29pi'.")
    search = {name: keys.pop(name) for name in _SEARCH_KEYS if name in keys}
    settings = make_settings(keys.pop("effort", "normal"), **search)
    if keys.get("transitions"):
        if settings.symmetry or any(isinstance(k, Jitter) for k in keys.get("kernel", ())):
            raise InputError(
                "'transitions' follows the best outlines with no 'symmetry' and no jitter. "
                "Leave out one or the other."
            )
        keys["sharpen"] = True
    keys |= wanted_parts(keys.get("sharpen"), keys.get("bound"), keys.get("measure"))
    job = Job(text=text, settings=settings, **keys)
    count = math.prod(map(len, (job.theta, job.setups, job.area, job.grid, job.kernel, job.seed)))
    if count > MAX_POINTS:
        raise InputError(
            f"The job has {count:,} points, over the limit of {MAX_POINTS:,}. Split it."
        )
    return job


def _parsed(text: str, path: Path) -> Lines:
    """Parse a job file's text, and name its `path` in any error."""
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def load_job(path: Path | None, overrides: Overrides | None = None, as_flags: bool = False) -> Job:
    """Read a job from a file, from `overrides`, or from a file whose keys they override.

    With `as_flags`, errors name the overrides as flags of the command line. `path` is None if there
    is no file, and `overrides` is None if there are none.
    """
    given = _read(
        overrides or {}, lambda name: f"--{name.replace('setups', 'setup')}" if as_flags else name
    )
    notes = _notes("Given with the job", given)
    if path is None:
        return _job(notes, {"output": Path("results/sweep.h5")} | given)
    text = decode(read_bytes(path, MAX_BYTES, "job file"), path)
    document = _parsed(text, path)
    unreplaced = {name: value for name, value in document.items() if name not in given}
    found = _read(unreplaced, lambda name: f"{path}, line {document.lines[name]}: {name[:40]}")
    varying = {name: found[name] for name in found if "$" in str(document[name])}
    notes += _notes("With its variables filled in", varying)
    return _job(text + notes, {"output": Path("results") / f"{path.stem}.h5"} | found | given)


def _notes(source: str, keys: Mapping[str, object]) -> str:
    """Return comments for the job's stored text, with values that the text itself does not give."""
    return "".join(
        f"\n# {source}, {name}: {printable(storable(_spelled(value)))}"
        for name, value in keys.items()
        if name != "output"
    )


def _spelled(value: object) -> str:
    """Return a converted value as text, with commas between a tuple's members."""
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def bracket_job(path: Path, effort: str, sharpen: bool, boxes: str | None = None) -> Job:
    """Return the job that `sharpen FILE` runs or, if `sharpen` is false, that `bound FILE` runs.

    These add the lower and the upper end of the bracket on the best P to the results in `path`.
    `bound` also redoes the bounds of older algorithms. `boxes` is the text of --boxes. None leaves
    that budget to the effort.
    """
    budget = checked_boxes(boxes, "--boxes")
    text = f"# {'sharpen' if sharpen else 'bound'} --effort {effort}"
    text += "" if budget is None else f" --boxes {budget}"
    job = Job(text, (), make_settings(effort), path, sharpen=sharpen, bound=not sharpen)
    if sharpen:
        return replace(job, ranks_per_ladder=1)
    return replace(job, boxes=budget, measure=False, search_again=True)
