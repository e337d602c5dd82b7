"""The report's page. Everything that came from the file passes through `escape`."""

from collections.abc import Iterable, Sequence
from html import escape

from hopper_mpi.analysis.survey import brief
from hopper_mpi.support.tables import Row, html_table

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1100px; margin: 1em auto; padding: 0 1em;
       color: #1a1a1a; background: white; overflow-wrap: anywhere }
h2 { margin: 2em 0 0.2em; font-size: 1.25em }
figure { margin: 0 }
figcaption { color: #444; margin-bottom: 0.8em }
img { max-width: 100%; height: auto }
h1 { font-size: clamp(1.1em, 4vw, 1.6em); margin: 0 0 0.4em }
dt { font-weight: 600 }
#explorer { display: grid; gap: 0.3em 2em; grid-template-columns: minmax(0, 2fr) minmax(0, 3fr);
            grid-template-areas: "controls controls" "reading reading" "globe curve" }
#explorer figure { grid-area: globe; text-align: center }
#lawn { width: min(100%, max(14em, 100vh - 22em)) }
#curve { grid-area: curve; width: 100%; max-height: max(16em, 100vh - 16em); font-size: 15px;
         cursor: pointer }
#reading { grid-area: reading; min-height: 4.5em }
#reading div:first-child { font-weight: 600 }
#reading div:last-child { color: #555; font-size: 0.9em }
#reading.doubtful div:nth-child(3) { color: #a33d00 }
#legend span { border-left: 1em solid; padding: 0 0.8em 0 0.3em; white-space: nowrap }
#jumps { min-height: 3em; font-size: 0.9em }
.controls { grid-area: controls; display: flex; gap: 0.5em; align-items: center }
.controls select, button { font: inherit; max-width: 45%; min-width: 2.2em }
#slider { flex: 1; min-width: 3em }
@media (max-width: 640px) {
  body { font-size: 15px }
  #explorer { grid-template-columns: minmax(0, 1fr);
              grid-template-areas: "controls" "reading" "globe" "curve" }
  #lawn { width: min(100%, max(12em, 100vh - 27em)) }
}
details { border-top: 1px solid #ddd; padding: 0.7em 0 }
summary { font-size: 1.15em; font-weight: 600; cursor: pointer }
pre, .table { overflow-x: auto }
pre { background: #f4f4f4; padding: 1em }
table { border-collapse: collapse; font-size: 0.85em; white-space: nowrap }
th, td { padding: 0.15em 0.7em; text-align: left; border-bottom: 1px solid #ddd }
</style>"""


_KEY = """<p>A lawn is a part of a sphere: a half, unless an area is given. A grasshopper starts at
a random place on it, and jumps through the angle θ in a random direction.</p><dl>
<dt>P, or probability<dd>The chance that the jump succeeds, for the best lawn found. It is a
numerical integral along the lawn's edge, good to 0.000001.
<dt>Certified bound<dd>It is proven that no lawn has a higher P. So the true optimum lies in the
bracket from P to this bound. Where those agree to 0.000001, the lawn is proven optimal.
<dt>The grid's P<dd>The search works on a grid of sites, which smooths the jump. That biases this
figure by 0.0001 to 0.02, so it serves only to compare with other work on the same grid.
<dt>Anneals and hits<dd>The independent tries at a shape, and how many ended in the best one. With
many hits, a better shape is unlikely to have been missed, though that is no proof. Where formulas
list every shape there are no anneals.
<dt>antipodal<dd>The lawn holds one point of each opposite pair. A jump succeeds if it lands on it.
<dt>two_lawn<dd>There are two antipodal lawns. A jump from L1 succeeds if it lands off L2.
<dt>non_antipodal<dd>There is one lawn of any shape.
<dt>Bell gap<dd>How much more often a quantum singlet succeeds than any lawn can. Nats a trial
measure how fast that shows in an experiment.
</dl>"""


def figure_section(name: str, title: str, caption: str, inches: Iterable[float]) -> str:
    width, height = (round(100 * length) for length in inches)
    links = ", ".join(f'<a href="{name}.{k.lower()}">{k}</a>' for k in ("PNG", "PDF", "CSV"))
    return (
        f'<h2 id="{name}">{escape(title)}</h2>\n<figure><figcaption>{escape(caption)} {links}'
        f'</figcaption>\n<img src="{name}.png" alt="{escape(title)}" width="{width}" '
        f'height="{height}" loading="lazy"></figure>\n'
    )


def paragraph(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(escape, lines))}</p>"


def _folded(title: str, *parts: str) -> str:
    return f"<details><summary>{escape(title)}</summary>\n{''.join(parts)}</details>"


def _warnings(doubts: dict[str, str]) -> str:
    links = (f'<a href="#{escape(address)}">{escape(line)}</a>' for address, line in doubts.items())
    items = "".join(f"<li>{link}</li>\n" for link in links)
    count = "1 point" if len(doubts) == 1 else f"{len(doubts)} points"
    advice = "To search again, sweep with another seed or more effort: the better lawn is kept."
    return _folded(
        f"{count} where a better shape may exist", paragraph([advice]), f"<ul>\n{items}</ul>"
    )


def page(
    name: str,
    lead: Sequence[str],
    summary: Sequence[str],
    doubts: dict[str, str],
    sections: dict[str, str],
    rows: Sequence[Row],
    jobs: Sequence[str],
) -> str:
    """`lead` is HTML, and so are the `sections`, of which those with a title are folded."""
    parts = [_HEAD, f"<title>{escape(name)}</title>", f"<h1>Lawns in {escape(name)}</h1>", *lead]
    parts.append(_folded("What the numbers mean", _KEY))
    parts += [_folded(title, html) if title else html for title, html in sections.items() if html]
    parts += [_warnings(doubts)] if doubts else []
    if rows:
        link = '<p><a href="results.csv">CSV</a> with every measure.</p>'
        parts.append(_folded("All results", link, html_table(brief(rows))))
    parts += [_folded("Jobs", *(f"<pre>{escape(job)}</pre>" for job in jobs))] if jobs else []
    return "\n".join([*parts, paragraph(summary)]) + "\n</html>\n"
