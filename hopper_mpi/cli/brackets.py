"""The commands that make and check proofs: `sharpen`, `bound`, `local-model` and `verify`.

The first two bracket the best possible chance of success, P. `sharpen` gives the lower end: the P
of an outline, which is a lawn drawn as a polygon on the sphere. `bound` gives the upper end, with a
certificate that proves it. A local model is a mixture of pairs of lawns that imitates a noisy
singlet (a Werner state), and its visibility is the share of singlet.

Under MPI every rank runs these functions, and only rank 0 prints or writes.

`options` is always the parsed command line, `world` is the group of all MPI ranks, and `stopper`
collects requests to stop, such as signals and deadlines. A lawn is the region of the sphere on
which the grasshopper must land. A problem is a setup (the rules for the lawn), a jump of angle θ
and the lawn's area. A kernel here is a jitter, which is a real spread in θ. `boxes` is the text of
--boxes, which limits the subdivisions of a proof.
"""

import argparse
import itertools
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hopper_mpi.cli.campaign import add_progress, run_and_report
from hopper_mpi.runtime.mpi.stopping import EXIT_STOPPED, Stopper
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.progress import forgiving_lost_output
from hopper_mpi.runtime.session import on_every_rank
from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.files import user_path
from hopper_mpi.support.spelling import MAX_SEED, counted, parse_whole
from hopper_mpi.support.tables import printable, rounded_down
from hopper_mpi.support.writing import write_text

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job
    from hopper_mpi.model.problem import Problem


def _job(options: argparse.Namespace, sharpen: bool, boxes: str | None = None) -> "Job":
    """Return the job that adds outlines to the results file or, without `sharpen`, bounds.

    `boxes` is None to let the effort (the preset for how hard to try) set that limit.
    """
    from hopper_mpi.jobs.job import bracket_job

    return bracket_job(user_path(options.file), options.effort, sharpen, boxes)


def _sharpen(options: argparse.Namespace) -> int:
    """Run `sharpen` on a results file, and return the exit status."""
    return run_and_report(partial(_job, options, sharpen=True), options)


def _bound(options: argparse.Namespace) -> int:
    """Run `bound`, on a results file or at the angles of --theta, and return the exit status."""
    if bool(options.file) == bool(options.theta) or (
        options.file and (options.setup or options.area or options.kernel or options.output)
    ):
        raise InputError(
            "Give a results file alone, or one point as in: bound --theta 0.29pi -o c.json"
        )
    if options.file:
        return run_and_report(partial(_job, options, sharpen=False, boxes=options.boxes), options)
    with forgiving_lost_output(), Stopper() as stopper, on_every_rank() as world:
        stopper.listen()  # again, because an MPI library may have taken the signals
        return _bound_points(options, world, stopper)


def _problems(options: argparse.Namespace) -> list["Problem"]:
    """Return a problem for every combination of --setup, --area, --kernel and --theta."""
    from hopper_mpi.api.choosing import listed
    from hopper_mpi.jobs import values
    from hopper_mpi.model.problem import Problem, check_area

    setups = listed("setup", values.setups, options.setup or "antipodal")
    jumps = listed("theta", values.jumps, options.theta)
    areas = listed("area", values.areas, options.area or "0.5")
    kernels = listed("kernel", values.kernels, options.kernel or "cosine")
    jumps = tuple(jump.with_kernel(kernel) for kernel in kernels for jump in jumps)
    for setup, area in itertools.product(setups, areas):
        check_area(setup, area)
    cases = itertools.product(setups, areas, jumps)
    return [Problem(setup, jump, area=area) for setup, area, jump in cases]


def _bound_points(options: argparse.Namespace, world: World, stopper: Stopper) -> int:
    """Prove and print a bound for each problem that the flags give. Return the exit status.

    All ranks share each proof in turn. With --output, the one certificate is written there.
    """
    from hopper_mpi.api.certificates import check_certificate_file
    from hopper_mpi.api.proving import Stopped, certified_on_ranks
    from hopper_mpi.jobs.job import checked_boxes

    problems = _problems(options)
    boxes = checked_boxes(options.boxes, "--boxes")
    if options.output and len(problems) > 1:
        raise InputError("A certificate's file holds one point. Give one, or leave out --output.")
    if output := options.output and user_path(options.output):
        if output.suffix.lower() != ".json":
            raise InputError(
                f"A certificate is JSON, and {output} is not. Give a new name ending in .json."
            )
        check_certificate_file(output, problems[0])
    say = print if world.rank == 0 else lambda _: None
    try:
        for problem in problems:
            if reason := stopper.reason_on_any_rank(world):
                raise Stopped(reason)
            work = (problem, options.effort, boxes, output, world, stopper, options.progress)
            with certified_on_ranks(*work) as certified:
                found = certified.certificate
                if world.rank == 0 and certified.failure:
                    warn(certified.warning(problem))
                say(f"{found.point}: no lawn has P above {found.bound!r} ({found.contents})")
                if output and world.rank == 0:
                    check_certificate_file(output, problem, found.bound)
                    write_text(output, found.to_json())
                    say(printable(f"Wrote {output}"))
    except Stopped as reason:
        advice = "Run the same command again to resume." if output else "Only --output saves work."
        say(f"Stopped by {reason}. {advice}")
        return EXIT_STOPPED
    world.allgather(None)
    return 0


def _verify_proof(path: Path, world: World) -> bool:
    """Check the certificate or local model in a JSON file. Print and return whether it holds."""
    from hopper_mpi.api.proving import shown_team
    from hopper_mpi.api.verifying import check_proof, read_proof
    from hopper_mpi.bounds.proof import FalseClaim
    from hopper_mpi.local_models.mixture import Mixture

    proof = read_proof(path)
    try:
        with shown_team(world, "auto") as team:
            proven = check_proof(proof, team)
    except FalseClaim as error:
        if world.rank == 0:
            print(printable(f"{path}: NOT PROVEN: {error}."), file=sys.stderr)
        return False
    if world.rank > 0:
        return True
    if isinstance(proof, Mixture):
        figure = rounded_down(proven, 9)
        print(printable(f"{path}: proven. A Werner state is local up to a visibility of {figure}"))
        return True
    print(printable(f"{path}: proven. {proof.point}: P ≤ {proven!r}"))
    if proven > proof.bound:
        warn(
            f"Its own figure is {proven - proof.bound:.1e} lower, by rounding. Quote the one above."
        )
    return True


def _verify_results(path: Path, world: World) -> bool:
    """Check every claim of a results file, print the false ones, and return whether all hold.

    A claim is a stored number, such as a P or a bound, that can be worked out again.
    """
    from hopper_mpi.api.verifying import check_file

    faults, lawns, outlines, bounds = check_file(path, world)
    if world.rank == 0:
        for fault in faults:
            print(printable(f"FALSE: {fault}"), file=sys.stderr)
        verdict = counted(len(faults), "false claim") if faults else "every claim holds"
        held = f"{lawns} lawns, {outlines} outlines and {bounds} certificates"
        print(printable(f"{path}: {held}: {verdict}."))
    return not faults


def _verify(options: argparse.Namespace) -> int:
    """Run `verify`, and return the exit status: 0 if every file passes, and otherwise 1."""
    from hopper_mpi.api.verifying import is_results_file

    with on_every_rank() as world:
        verdicts = [
            _verify_results(path, world) if is_results_file(path) else _verify_proof(path, world)
            for path in map(user_path, options.files)
        ]
        return int(not world.broadcast(all(verdicts)))


def _local_model(options: argparse.Namespace) -> int:
    """Run `local-model`, and return the exit status.

    The output is checked before the search, and is replaced only by a better model.
    """
    with forgiving_lost_output(), Stopper() as stopper, on_every_rank() as world:
        stopper.listen()  # again, because an MPI library may have taken the signals
        from hopper_mpi.api.models import find_model, held_mixture

        output = user_path(options.output)
        seed = parse_whole(options.seed, 0, MAX_SEED)
        if world.rank == 0:
            held_mixture(output)
        model, reason = find_model(options.effort, seed, world, stopper, options.progress)
        if world.rank == 0:
            if reason:
                print(f"Stopped by {reason}, with the best model so far.")
            print(f"Proven: a Werner state is local up to a visibility of {model.visibility!r}")
            outcome = "Wrote {}" if model.save(output) else "{} keeps its own, which is as good."
            print(printable(outcome.format(output)))
        world.allgather(None)
    return EXIT_STOPPED if reason else 0


def _add_effort(parser: argparse.ArgumentParser) -> None:
    """Add the flags --effort, --progress and --verbose."""
    efforts = ("quick", "normal", "deep")
    parser.add_argument(
        "--effort", type=str.lower, choices=efforts, default="normal", help="(default: normal)"
    )
    add_progress(parser)


def add_commands(commands: Any) -> None:
    """Add this file's four commands to argparse's subparsers `commands`."""
    sharpen = commands.add_parser(
        "sharpen", help="add outlines, and their sharp P, to a results file"
    )
    sharpen.add_argument("file", help="a results file")
    _add_effort(sharpen)
    sharpen.set_defaults(run=_sharpen)

    bound = commands.add_parser("bound", help="certify an upper bound, at one point or in a file")
    bound.add_argument("file", nargs="?", help="a results file, which gains certificates")
    bound.add_argument("--theta", action="append", help="or one angle or mix, such as 0.29pi")
    bound.add_argument("--setup", action="append", help="for --theta (default: antipodal)")
    bound.add_argument("--area", action="append", help="for --theta (default: 0.5)")
    bound.add_argument("--kernel", action="append", help="for --theta: a jitter (default: none)")
    bound.add_argument("-o", "--output", help="for --theta: a .json file for the certificate")
    bound.add_argument("--boxes", help="the most boxes for a point's proof (default: by effort)")
    _add_effort(bound)
    bound.set_defaults(run=_bound)

    model = commands.add_parser(
        "local-model", help="find and prove a local model of a noisy singlet"
    )
    model.add_argument("-o", "--output", required=True, help="a .json file, kept if it is better")
    model.add_argument("--seed", default="1", help="(default: 1)")
    _add_effort(model)
    model.set_defaults(run=_local_model)

    verify = commands.add_parser(
        "verify", help="check a certificate, a local model, or all that a results file claims"
    )
    verify.add_argument("files", nargs="+", help="certificates, models or results files")
    verify.set_defaults(run=_verify)
