"""What a drawing of an outline carries with it, so that it can be read back exactly."""

from typing import Any

from hopper_mpi.formats.lawnfile import LawnFile
from hopper_mpi.model.jump import Jump
from hopper_mpi.model.setups import parse_setup
from hopper_mpi.outlines.validity import check_outline
from hopper_mpi.store.layout import outline_from
from hopper_mpi.store.result import Result, jump_of


def facts_of(result: Result) -> dict[str, Any]:
    facts = {"setup": result.setup, "theta": result.theta, "jump": jump_of(result).terms}
    return facts | {"sharp_probability": result.sharp_probability}


def exact_loops(result: Result) -> dict[str, Any]:
    return facts_of(result) | {name: array.tolist() for name, array in vars(result.outline).items()}


def from_facts(facts: dict[str, Any]) -> LawnFile:
    """The inverse of `exact_loops`, or of `facts_of`."""
    if not {"setup", "jump"} <= set(facts):
        return LawnFile()
    setup = parse_setup(facts["setup"])
    outline = outline_from(facts, setup.layers) if "loops" in facts else None
    if outline:
        check_outline(outline.lawns, antipodal=False)
    return LawnFile(outline=outline, setup=setup, jump=Jump.mixing(facts["jump"]))
