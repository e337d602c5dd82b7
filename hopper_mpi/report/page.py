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
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em;
       color: #1a1a1a; background: white; overflow-wrap: anywhere }
h2 { margin: 2em 0 0.2em; font-size: 1.25em }
figure { margin: 0 }
figcaption { color: #444; margin-bottom: 0.8em }
img { max-width: 100%; height: auto }
.pair { display: flex; flex-wrap: wrap; gap: 1em 2em; align-items: center; justify-content: center }
.pair svg { flex: 1 1 22em; max-width: 640px; font-size: 15px; cursor: pointer }
#legend { text-align: center }
#legend span { border-left: 1em solid; padding: 0 0.8em 0 0.3em; white-space: nowrap }
.controls { display: flex; gap: 0.8em; align-items: center }
.controls select { font: inherit }
#slider { flex: 1; min-width: 0 }
#reading { min-height: 3em; font-weight: 600 }
#jumps { width: 400px; max-width: 100%; min-height: 3em; text-align: center; font-size: 0.9em }
details { border-top: 1px solid #ddd; padding: 0.7em 0 }
summary { font-size: 1.15em; font-weight: 600; cursor: pointer }
pre, .table { overflow-x: auto }
pre { background: #f4f4f4; padding: 1em }
table { border-collapse: collapse; font-size: 0.85em; white-space: nowrap }
th, td { padding: 0.15em 0.7em; text-align: left; border-bottom: 1px solid #ddd }
</style>"""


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


def _warnings(doubts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>\n" for line in doubts)
    count = "1 point" if len(doubts) == 1 else f"{len(doubts)} points"
    advice = "To search again, sweep with another seed or more effort: the better lawn is kept."
    return _folded(
        f"{count} where a better shape may exist", paragraph([advice]), f"<ul>\n{items}</ul>"
    )


def page(
    name: str,
    lead: Sequence[str],
    summary: Sequence[str],
    doubts: Sequence[str],
    sections: dict[str, str],
    rows: Sequence[Row],
    jobs: Sequence[str],
) -> str:
    """`lead` is HTML, and so are the `sections`, of which those with a title are folded."""
    parts = [_HEAD, f"<title>{escape(name)}</title>", f"<h1>Lawns in {escape(name)}</h1>", *lead]
    parts += [_folded(title, html) if title else html for title, html in sections.items() if html]
    parts += [_warnings(doubts)] if doubts else []
    if rows:
        link = '<p><a href="results.csv">CSV</a> with every measure.</p>'
        parts.append(_folded("All results", link, html_table(brief(rows))))
    parts += [_folded("Jobs", *(f"<pre>{escape(job)}</pre>" for job in jobs))] if jobs else []
    return "\n".join([*parts, paragraph(summary)]) + "\n</html>\n"
