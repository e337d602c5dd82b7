"""The report's page. Everything that came from the file passes through `escape`."""

from collections.abc import Sequence
from html import escape

from hopper_mpi.analysis.survey import brief
from hopper_mpi.support.tables import Row, text_cells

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
nav { columns: 3 16em }
nav a { display: block }
details { border-left: 4px solid #E69F00; background: #fdf6e7; padding: 0.5em 1em; margin: 1em 0 }
pre, .table { overflow-x: auto }
pre { background: #f4f4f4; padding: 1em }
table { border-collapse: collapse; font-size: 0.85em; white-space: nowrap }
th, td { padding: 0.15em 0.7em; text-align: left; border-bottom: 1px solid #ddd }
</style>"""


def figure_section(name: str, title: str, caption: str, inches: float) -> str:
    links = ", ".join(f'<a href="{name}.{k.lower()}">{k}</a>' for k in ("PNG", "PDF", "CSV"))
    return (
        f'<h2 id="{name}">{escape(title)}</h2>\n<figure><figcaption>{escape(caption)} {links}'
        f'</figcaption>\n<img src="{name}.png" alt="{escape(title)}" width="{inches * 100:.0f}">'
        "</figure>"
    )


def _table(rows: Sequence[Row]) -> str:
    header, *body = text_cells(brief(rows))
    lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in line) for line in body]
    cells = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="table"><table>\n{cells}\n</table></div>'


def _warnings(doubts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>\n" for line in doubts)
    count = "1 point looks" if len(doubts) == 1 else f"{len(doubts)} points look"
    return (
        f"<details{' open' * (len(doubts) <= 8)}><summary>{count} unconverged. To search again, "
        "sweep the job with another seed or more effort: the better lawn is kept."
        f"</summary><ul>\n{items}</ul></details>"
    )


def page(
    name: str,
    opening: str,
    summary: Sequence[str],
    doubts: Sequence[str],
    sections: dict[str, tuple[str, str]],
    rows: Sequence[Row],
    jobs: Sequence[str],
) -> str:
    """`opening` is HTML. `sections` holds each figure's title and HTML, by its name."""
    parts = [_HEAD, f"<title>{escape(name)}</title>", f"<h1>Lawns in {escape(name)}</h1>", opening]
    parts.append(f"<p>{'<br>'.join(map(escape, summary))}</p>")
    if doubts:
        parts.append(_warnings(doubts))
    links = "".join(f'<a href="#{key}">{escape(title)}</a>' for key, (title, _) in sections.items())
    if rows:
        parts.append(f'<nav>{links}<a href="#results">All results</a></nav>')
        parts += [html for _, html in sections.values()]
        parts.append('<h2 id="results">All results</h2>')
        parts += ['<p><a href="results.csv">CSV</a> with every measure.</p>', _table(rows)]
    if jobs:
        parts += ["<h2>Jobs</h2>", *(f"<pre>{escape(job)}</pre>" for job in jobs)]
    return "\n".join(parts) + "\n</html>\n"
