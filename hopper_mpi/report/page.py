"""The HTML of the report's page, which `build.py` fills with figures.

The page opens with the explorer: a slider over the jump angle θ, which shows each lawn (the region
on which the grasshopper must land) beside its place on the curve of P, the chance of success. A
point is one problem that was solved, and `Measured` pairs its result with its `Analysis`. A series
is a setup (the rules) with any jitter, symmetry or unusual area. A mix is a jump with several
weighted angles.

All text that came from a results file passes through `escape`, or through `as_script` in a script.

`doubt(point)` is a warning that too few independent searches found the best shape, or None. A `Row`
is a dict of one result's measures. A jump moves the grasshopper by an angle θ, in a random
direction. Jitter is a spread of that angle. A grid is a finite set of sites that stands in for the
sphere, and a kernel smooths the jump on it. A variable named `point` is an `Analysis`: the measures
of one result.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from urllib.parse import urlencode

from hopper_mpi.analysis.measures import Analysis
from hopper_mpi.analysis.survey import best_at_each_point, brief
from hopper_mpi.figures.captions import doubt, is_unchecked, origin, reading
from hopper_mpi.figures.turning import as_script, script, turning_lawn
from hopper_mpi.report.curves import is_crossing, series_of
from hopper_mpi.report.lawns import Measured
from hopper_mpi.report.parts import spread
from hopper_mpi.support.tables import Row, html_table
from hopper_mpi.transitions.rows import Transition

#: The most lawns of each series that the slider holds, which limits the size of the page.
_MOST_LAWNS = 400


def template(name: str) -> str:
    """Return the text of the HTML or JavaScript file `name` in this folder."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def figure_section(name: str, title: str, caption: str, inches: Iterable[float]) -> str:
    """Return the HTML for the saved figure NAME.png, with links to its PDF and CSV.

    `inches` is the figure's width and height, which are shown at 100 pixels to the inch.
    """
    width, height = (round(100 * length) for length in inches)
    links = ", ".join(f'<a href="{name}.{k.lower()}">{k}</a>' for k in ("PNG", "PDF", "CSV"))
    return (
        f'<h2 id="{name}">{escape(title)}</h2>\n<figure><figcaption>{escape(caption)} {links}'
        f'</figcaption>\n<img src="{name}.png" alt="{escape(title)}" width="{width}" '
        f'height="{height}" loading="lazy"></figure>\n'
    )


def paragraph(lines: Sequence[str]) -> str:
    """Return plain-text `lines` as one HTML paragraph, escaped, with a break between them."""
    return f"<p>{'<br>'.join(map(escape, lines))}</p>"


def _folded(title: str, *parts: str) -> str:
    """Return a collapsed <details> element that holds `parts`, which are already HTML."""
    return f"<details><summary>{escape(title)}</summary>\n{''.join(parts)}</details>"


def _warnings(warnings: dict[str, str]) -> str:
    """Return a collapsed list of links, from the addresses and texts of `search_warnings`."""
    links = (
        f'<a href="#{escape(address)}">{escape(line)}</a>' for address, line in warnings.items()
    )
    items = "".join(f"<li>{link}</li>\n" for link in links)
    count = "1 point" if len(warnings) == 1 else f"{len(warnings)} points"
    advice = "To search again, sweep with another seed or more effort: the better lawn is kept."
    return _folded(
        f"{count} where a better shape may exist", paragraph([advice]), f"<ul>\n{items}</ul>"
    )


def page(
    name: str,
    lead: Sequence[str],
    summary: Sequence[str],
    warnings: dict[str, str],
    sections: dict[str, str],
    rows: Sequence[Row],
    jobs: Sequence[str],
) -> str:
    """Return the HTML of the whole page.

    `name` names the results in the title. `lead` is the HTML that comes first, and `summary` is the
    plain text that comes last. `warnings` is from `search_warnings`. `sections` maps titles to
    HTML, and a section is collapsed unless its title is empty. `rows` has the measures of every
    result, and `jobs` has the text of each job file.
    """
    parts = [
        template("head.html"),
        f"<title>{escape(name)}</title>",
        f"<h1>Lawns in {escape(name)}</h1>",
        *lead,
    ]
    parts.append(_folded("What the numbers mean", template("key.html")))
    parts += [_folded(title, html) if title else html for title, html in sections.items() if html]
    parts += [_warnings(warnings)] if warnings else []
    if rows:
        link = '<p><a href="results.csv">CSV</a> with every measure.</p>'
        parts.append(_folded("All results", link, html_table(brief(rows))))
    parts += [_folded("Jobs", *(f"<pre>{escape(job)}</pre>" for job in jobs))] if jobs else []
    return "\n".join([*parts, paragraph(summary)]) + "\n</html>\n"


def address(point: Analysis) -> str:
    """Return what follows # in the page's URL when the slider shows `point`.

    Warnings link to this address, and the page's script moves the slider to it.
    """
    theta = point.mix or f"{point.theta_over_pi:.9g}pi"
    return urlencode({"setup": series_of(point), "theta": theta})


def _best(measured: list[Measured]) -> list[Measured]:
    """Keep the best result at each point, where there are several grids, kernels or files."""
    best = set(best_at_each_point([point for _, point in measured]))
    return [(result, point) for result, point in measured if point in best]


def explored(measured: list[Measured]) -> list[Measured]:
    """Return the points that the slider holds, grouped by series.

    A series with more than `_MOST_LAWNS` points is thinned evenly.
    """
    by_series = defaultdict(list)
    for result, point in _best(measured):
        by_series[series_of(point)].append((result, point))
    return [pair for pairs in by_series.values() for pair in spread(pairs, _MOST_LAWNS)]


def search_warnings(measured: list[Measured]) -> dict[str, str]:
    """Map the address of each point where a better shape may exist to the reason.

    `page` lists these as links, so that a reader sees where to search again.
    """
    return {
        address(point): f"{result.key}: {cause}."
        for result, point in _best(measured)
        if (cause := doubt(point))
    }


def explorer(measured: list[Measured], transitions: list[Transition]) -> str:
    """Return the HTML of the slider, its globe and its curve, with their data and scripts.

    `transitions` are the changes of best shape along θ. Points where two shapes tie are flagged.
    """
    points = [
        {
            "setup": series_of(point),
            "address": address(point),
            "name": point.mix or f"{point.theta_over_pi:.6g}π",
            "terms": [(theta / math.pi, weight) for theta, weight in result.jump.terms],
            "x": None if point.mix else point.theta_over_pi,
            "p": point.probability,
            "bound": point.certified_bound,
            "isCrossing": is_crossing(point, transitions),
            "isDoubtful": bool(doubt(point)),
            "isUnchecked": is_unchecked(point),
            "lines": reading(point, origin(result)),
            "lawn": turning_lawn(result, point.axis),
        }
        for result, point in explored(measured)
    ]
    scripts = script() + template("addresses.js") + template("explorer.js")
    html = template("explorer.html").replace("SCRIPTS", scripts)
    html = html.replace("POINTS_AS_JSON", as_script(points))
    if len(points) == len(measured):
        return html
    words = f"The slider has {len(points)} of the {len(measured)} results: the best at each point, "
    words += f"and up to {_MOST_LAWNS} points of each setup. The table of all results has the rest."
    return html + paragraph([words])
