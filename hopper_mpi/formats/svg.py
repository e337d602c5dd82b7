"""Write an outline as SVG, and read back an SVG that was written here.

An outline is the boundary of a lawn (the region on which the grasshopper must land), as loops of
great-circle arcs. The drawing, in longitude and latitude, is too coarse to read back. So the file
also holds the exact loops, as JSON in its metadata.

`result` is a problem with its best lawn or pair of lawns. `result.key` names the problem,
`result.setup.layers` counts the lawns, and P is the chance that a jump succeeds. `Loops` is one
lawn's list of loops, each of unit vectors with shape (n, 3). A problem is the rules that lawns obey
(the setup), the angle that the grasshopper jumps, and the lawn's area. A `LawnFile` is what any
reader returns.
"""

import json
import re
from html import escape, unescape

from hopper_mpi.formats.lawnfile import LawnFile, exact_loops, from_facts
from hopper_mpi.outlines.outline import Loops
from hopper_mpi.outlines.tracing.flat import COARSE, map_rings
from hopper_mpi.results.result import Result
from hopper_mpi.support.errors import InputError
from hopper_mpi.support.tables import printable

#: The fills of the first and second lawn: blue and red.
_COLOURS = ("#0072B2", "#E8604C")
#: Matches an element that draws something, and captures its tag and its attributes. The reader uses
#: it to detect edits.
_SHAPES = re.compile(r"<(?:\w+:)?(path|rect|circle|ellipse|polygon|polyline|use|image)\b([^>]*)>")


def _path(loops: Loops) -> str:
    """Return the SVG path data of one lawn, in degrees, with y = −latitude so that north is up."""
    rings = map_rings(loops, COARSE)
    return "".join("M" + " ".join(f"{x:.3f},{-y:.3f}" for x, y in ring) + "Z" for ring in rings)


def svg(result: Result) -> str:
    """Return the text of an SVG file that shows the result's outline and holds its exact loops.

    The command `export` writes this text. The result must have an outline.
    """
    assert result.outline
    lines = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-180 -90 360 180" '
        'width="1080" height="540">',
        f"<title>{escape(printable(str(result.key)))}: P = {result.probability:.7f}</title>",
        f"<metadata>{escape(json.dumps(exact_loops(result)), quote=False)}</metadata>",
        '<rect x="-180" y="-90" width="360" height="180" fill="#F4F4F4"/>',
    ]
    for colour, loops in zip(_COLOURS, result.outline.lawns, strict=False):
        opacity = f"{1 / result.setup.layers:g}"
        lines.append(f'<path fill="{colour}" fill-opacity="{opacity}" d="{_path(loops)}"/>')
    return "\n".join([*lines, "</svg>\n"])


def read_svg(text: str) -> LawnFile:
    """Return the outline in an SVG's metadata. Refuse a file whose drawing no longer matches it.

    `text` is the whole file, from the command `import`. An edited drawing is refused because the
    edit would otherwise be silently ignored.
    """
    found = re.search(r"<(?:\w+:)?metadata[^>]*>\s*(\{[^<]*)<", text)
    file = from_facts(json.loads(unescape(found[1]))) if found else LawnFile()
    if not file.outline:
        raise InputError("Only an SVG that 'export' wrote can be read. Give the shape as GeoJSON.")
    shapes = _SHAPES.findall(text)
    paths = [re.findall(r"""\sd=["']([^"']*)""", rest) for kind, rest in shapes if kind == "path"]
    is_drawn = paths == [[_path(loops)] for loops in file.outline.lawns]
    # The one shape allowed besides the paths is the background's rectangle.
    if not is_drawn or len(shapes) > len(paths) + 1 or re.search(r"\stransform\s*=", text):
        raise InputError(
            "Its drawing was edited after 'export' wrote it, and an SVG's drawing cannot be read "
            "back. Export the lawn as .geojson, and edit that."
        )
    return file
