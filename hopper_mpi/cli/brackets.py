"""The commands `sharpen`, `bound` and `verify`."""

import argparse
import itertools
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hopper_mpi.cli.campaign import add_progress, run_and_report
from hopper_mpi.runtime.mpi.world import World
from hopper_mpi.runtime.session import on_every_rank
from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.files import user_path
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import printable
from hopper_mpi.support.writing import check_writable, write_text

if TYPE_CHECKING:
    from hopper_mpi.jobs.job import Job


def _job(options: argparse.Namespace, sharpen: bool) -> "Job":
    from hopper_mpi.jobs.job import bracket_job

    return bracket_job(user_path(options.file), options.effort, sharpen)


def _sharpen(options: argparse.Namespace) -> int:
    return run_and_report(partial(_job, options, sharpen=True), options)


def _bound(options: argparse.Namespace) -> int:
    if bool(options.file) == bool(options.theta) or (
        options.file and (options.setup or options.output)
    ):
        raise InputError(
            "Give a results file alone, or one point as in: bound --theta 0.29pi -o c.json"
        )
    if options.file:
        return run_and_report(partial(_job, options, sharpen=False), options)
    from hopper_mpi.api.choosing import listed
    from hopper_mpi.api.points import certified_or_warn
    from hopper_mpi.api.verifying import is_results_file
    from hopper_mpi.jobs import values
    from hopper_mpi.model.problem import Problem

    setups = listed("setup", values.setups, options.setup or "antipodal")
    jumps = listed("theta", values.jumps, options.theta)
    if options.output and len(setups) * len(jumps) > 1:
        raise InputError("A certificate's file holds one point. Give one, or leave out --output.")
    if output := options.output and user_path(options.output):
        if output.suffix.lower() != ".json" or is_results_file(output):
            raise InputError(
                f"A certificate is JSON, and {output} is not. Give a new name ending in .json."
            )
        check_writable(output)
    for setup, jump in itertools.product(setups, jumps):
        certificate = certified_or_warn(Problem(setup, jump), options.effort).certificate
        cuts = len(certificate.cuts)
        print(f"{certificate.point}: no lawn has P above {certificate.bound!r} ({cuts} cuts)")
    if output:
        write_text(output, certificate.to_json())
        print(printable(f"Wrote {output}"))
    return 0


def _verify_certificate(path: Path) -> bool:
    from hopper_mpi.api.verifying import read_certificate
    from hopper_mpi.bounds.proof import FalseClaim, check_certificate

    certificate = read_certificate(path)
    try:
        proven = check_certificate(certificate)
    except FalseClaim as error:
        print(printable(f"{path}: NOT PROVEN: {error}."), file=sys.stderr)
        return False
    print(printable(f"{path}: proven. {certificate.point}: P ≤ {proven!r}"))
    if proven > certificate.bound:
        warn(
            f"Its own figure is {proven - certificate.bound:.1e} lower, by rounding. "
            "Quote the one above."
        )
    return True


def _verify_results(path: Path, world: World) -> bool:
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
    from hopper_mpi.api.verifying import is_results_file

    with on_every_rank() as world:
        verdicts = [
            _verify_results(path, world)
            if is_results_file(path)
            else world.rank > 0 or _verify_certificate(path)
            for path in map(user_path, options.files)
        ]
        return int(not world.broadcast(all(verdicts)))


def _add_effort(parser: argparse.ArgumentParser) -> None:
    efforts = ("quick", "normal", "deep")
    parser.add_argument(
        "--effort", type=str.lower, choices=efforts, default="normal", help="(default: normal)"
    )
    add_progress(parser)


def add_commands(commands: Any) -> None:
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
    bound.add_argument("-o", "--output", help="for --theta: a .json file for the certificate")
    _add_effort(bound)
    bound.set_defaults(run=_bound)

    verify = commands.add_parser(
        "verify", help="check a certificate, or all that a results file claims, alone or under MPI"
    )
    verify.add_argument("files", nargs="+", help="certificates or results files")
    verify.set_defaults(run=_verify)
