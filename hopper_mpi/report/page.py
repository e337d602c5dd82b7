"""The report's page. Everything that came from the file passes through `escape`."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from hopper_mpi.analysis.survey import brief
from hopper_mpi.support.tables import Row, html_table


def template(name: str) -> str:
    return resources.files(__package__).joinpath(f"{name}.html").read_text(encoding="utf-8")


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
    parts = [
        template("head"),
        f"<title>{escape(name)}</title>",
        f"<h1>Lawns in {escape(name)}</h1>",
        *lead,
    ]
    parts.append(_folded("What the numbers mean", template("key")))
    parts += [_folded(title, html) if title else html for title, html in sections.items() if html]
    parts += [_warnings(doubts)] if doubts else []
    if rows:
        link = '<p><a href="results.csv">CSV</a> with every measure.</p>'
        parts.append(_folded("All results", link, html_table(brief(rows))))
    parts += [_folded("Jobs", *(f"<pre>{escape(job)}</pre>" for job in jobs))] if jobs else []
    return "\n".join([*parts, paragraph(summary)]) + "\n</html>\n"
