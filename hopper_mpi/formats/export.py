"""Write one result as a table, a HEALPix map, a picture, an outline or a certificate.

This is the work of the command `export`. A result holds the best lawn found (the region on which
the grasshopper must land), as colours on a grid or as an outline of great-circle arcs. Its
certificate is the JSON proof of an upper bound on the chance of success.

`result.key` names the result's problem and grid. `shown_outline(result)` is its outline, or None if
it has no usable one. `analyze` measures the lawn, and finds the `axis` that is drawn upright. A
problem is the rules that lawns obey, the angle that the grasshopper jumps, and the lawn's area. A
grid is a finite set of sites that stands in for the sphere.
"""

from pathlib import Path

from hopper_mpi.analysis.measures import analyze
from hopper_mpi.figures.captions import caption
from hopper_mpi.formats.geojson import geojson
from hopper_mpi.formats.maps import MAX_NSIDE, write_map
from hopper_mpi.formats.svg import svg
from hopper_mpi.formats.tables import SEPARATORS, write_table
from hopper_mpi.results.result import Result, shown_outline
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.writing import check_writable, replacing

#: The file endings that `export` accepts, each of which selects a format.
SUFFIXES = (*SEPARATORS, ".fits", ".png", ".pdf", ".geojson", ".svg", ".json")
#: The nominal width of an exported picture's globe, in pixels. It sets both size and detail.
_PIXELS = 600


def _write_picture(result: Result, path: Path, kind: str) -> None:
    """Draw the lawn on a globe and a map, and save the figure as `kind`: "png" or "pdf"."""
    from hopper_mpi.figures.globes import View, gallery
    from hopper_mpi.figures.plate import styled

    analysis = analyze(result)
    with styled():
        view = View.of_result(result, analysis.axis, _PIXELS)
        gallery([(caption(analysis), view)], pixels=_PIXELS).savefig(path, format=kind)


def _text(result: Result, suffix: str) -> str:
    """Return the certificate for the suffix ".json", or the outline for ".svg" or ".geojson"."""
    if suffix == ".json" and result.certificate:
        return result.certificate
    if suffix != ".json" and shown_outline(result):
        return (svg if suffix == ".svg" else geojson)(result)
    what, command = ("certificate", "bound") if suffix == ".json" else ("outline", "sharpen")
    raise InputError(f"{result.key} has no {what} yet. Run '{command}' on its file first.")


def export(result: Result, path: Path, nside: int | None = None) -> None:
    """Write `result` to `path` in the format of its suffix, replacing any file only on success.

    `nside` is the resolution of a FITS map, which has 12·nside² pixels. With None, one is
    chosen that is as fine as the result's grid.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell a format from {path}. End it in {', '.join(SUFFIXES)}.")
    if nside is not None and (suffix != ".fits" or not 1 <= nside <= MAX_NSIDE):
        raise InputError(f"--nside goes with a .fits output, and runs from 1 to {MAX_NSIDE}.")
    check_writable(path)
    with replacing(path) as draft:
        if suffix == ".fits":
            write_map(result, draft, nside)
        elif suffix in SEPARATORS:
            write_table(result, draft, SEPARATORS[suffix])
        elif suffix in (".png", ".pdf"):
            _write_picture(result, draft, suffix[1:])
        else:
            draft.write_text(_text(result, suffix), encoding="utf-8")
