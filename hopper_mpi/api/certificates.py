"""Guarding a certificate's file, so that `bound -o` and `export` never destroy another proof.

A certificate is a JSON proof of an upper bound on the chance of success for one problem. A problem
is the rules, area and jump angle for a lawn, the region on which the grasshopper must land. A local
model is the other kind of proof that is kept as JSON.
"""

from pathlib import Path

from hopper_mpi.bounds.certificate import MAX_BYTES, from_json
from hopper_mpi.model.problem import Problem
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import decode, read_bytes
from hopper_mpi.support.writing import check_writable


def check_certificate_file(path: Path, problem: Problem, bound: float | None = None) -> None:
    """Raise InputError unless a certificate for `problem` may be written to `path`.

    The file must be absent or empty, or hold a certificate for the same problem. If the new `bound`
    is given, the file's own must be no tighter. With None, as before the proof is made, the bounds
    are not compared.
    """
    check_writable(path)
    if not path.exists() or not path.stat().st_size:
        return
    try:
        held = from_json(decode(read_bytes(path, MAX_BYTES, "certificate"), path))
    except InputError:
        held = None
    if held is None:
        what = "a local model, or something else that is no certificate"
    elif not held.is_for(problem):
        what = f"a certificate for {held.point}"
    elif bound is not None and held.bound < bound:
        what = f"a certificate with the lower bound {held.bound!r}"
    else:
        return
    raise InputError(
        f"{path} holds {what}, and is left as it is. Choose another name, or remove it."
    )
