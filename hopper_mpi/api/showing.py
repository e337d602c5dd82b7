"""How results show themselves: as text, in a notebook, and on matplotlib's axes."""

import base64
import io
import math
import uuid
from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from hopper_mpi.analysis.measures import Analysis, analyze, note_on, seed_columns
from hopper_mpi.analysis.stored import shape_name, stored_measures
from hopper_mpi.analysis.survey import analyze_all, brief
from hopper_mpi.figures.captions import caption, legend
from hopper_mpi.store.census import anneals_of, hits_of
from hopper_mpi.store.proven import with_proven_bound
from hopper_mpi.store.reader import in_order
from hopper_mpi.store.result import Result, certified_at, key_of
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.spelling import counted
from hopper_mpi.support.tables import Row, html_table, printable, rounded_up, without_empty

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A notebook shows so many rows from each end of a long table.
_ROWS = 10


def answer(result: Result) -> Row:
    """The point, its bracket and its shape, as `brief` takes them. It works out no measure."""
    key, measures = key_of(result), stored_measures(result)
    row: Row = {"setup": str(key.setup), "theta_over_pi": key.theta_over_pi, "mix": key.mix or None}
    names = "kernel symmetry probability sharp_probability certified_bound grid_probability"
    row |= {name: getattr(result, name) for name in names.split()}
    row |= {"shape": measures and shape_name(measures), "note": note_on(result), "grid": key.grid}
    row |= {
        "anneals": anneals_of(result),
        "hits": measures and hits_of(result, measures["amplitudes"]),
    }
    return row | {"certified_at": certified_at(result)} | seed_columns(result)


def result_text(result: Result) -> str:
    bound = result.certified_bound
    parts = [printable(str(key_of(result))), f"P = {result.probability:.6f}"]
    parts += [] if bound is None else [f"bound {rounded_up(bound, 6)}"]
    return f"Result({', '.join(filter(None, [*parts, note_on(result)]))})"


def results_text(results: Sequence[Result]) -> str:
    if not results:
        return "Results(0 points)"
    angles = sorted({round(one.theta / math.pi, 6) for one in results})
    span = " to ".join(f"{angle:g}pi" for angle in dict.fromkeys([angles[0], angles[-1]]))
    setups = ", ".join(dict.fromkeys(str(one.setup) for one in results))
    return f"Results({counted(len(results), 'point')}: {setups}; {span})"


def results_html(results: Sequence[Result]) -> str:
    is_long = len(results) > 2 * _ROWS
    shown = [*results[:_ROWS], *results[-_ROWS:]] if is_long else results
    table = html_table(brief([answer(with_proven_bound(r)) for r in shown])) if shown else ""
    note = f" The first and last {_ROWS} are shown." * is_long
    return f"{table}<p>{escape(results_text(results))}{note}</p>"


def analysis_text(one: Analysis) -> str:
    point = " ".join(filter(None, [one.setup, one.jump_text, one.variant]))
    note = f", {one.note}" if one.note else ""
    return printable(f"Analysis({point}: {one.shape}, P = {one.probability:.6f}{note})")


def analysis_html(one: Analysis) -> str:
    rows = html_table(without_empty([one.row()]), sideways=True)
    return f"<p>{escape(analysis_text(one))}</p>{rows}"


def _still(result: Result, one: Analysis) -> str:
    """A PNG, for viewers that run no scripts."""
    from hopper_mpi.figures.globes import View, show
    from hopper_mpi.figures.plate import fixed_figure

    figure, image = fixed_figure((3.2, 3.2)), io.BytesIO()
    show(figure.add_axes((0, 0, 1, 1)), View.of_result(result, one.axis), "")
    figure.savefig(image, format="png", dpi=100, transparent=True)
    return base64.b64encode(image.getvalue()).decode()


def result_html(result: Result) -> str:
    from hopper_mpi.figures.turning import as_script, script, turning_lawn

    one, name = analyze(result), f"lawn-{uuid.uuid4().hex}"
    keys = "".join(
        f'<span style="border-left: 1em solid {colour}; padding: 0 0.8em 0 0.3em">{word}</span>'
        for word, colour in legend(len(result.lawns)).items()
    )
    return f"""<div id="{name}">
<div>{one.setup}, {escape(caption(one, brief=False))}</div>
<img src="data:image/png;base64,{_still(result, one)}" width="320" alt="The lawn, on a globe">
<div>{keys}</div><p></p></div>
<script>(() => {{
{script()}
for (const still of document.querySelectorAll("#{name} img")) {{
  const canvas = document.createElement("canvas"), note = still.parentNode.querySelector("p");
  canvas.style.width = "320px";
  still.replaceWith(canvas);
  turningGlobe(canvas, note)({as_script(turning_lawn(result, one.axis))});
}}
}})();</script>"""


def _on_axes(draw: Callable[["Axes"], None], ax: "Axes | None") -> "Axes":
    if ax is not None:
        draw(ax)
        return ax
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(layout="constrained")
    try:
        draw(axes)
    except BaseException:
        pyplot.close(figure)
        raise
    return axes


def plot_result(result: Result, ax: "Axes | None") -> "Axes":
    from hopper_mpi.figures.globes import View, show

    def draw(axes: "Axes") -> None:
        show(axes, view := View.of_result(result, one.axis, 600), caption(one))
        if ax is None:
            axes.legend(handles=view.patches(), loc="upper left", bbox_to_anchor=(1, 1))

    one = analyze(result)
    return _on_axes(draw, ax)


def plot_results(results: Sequence[Result], kind: str, ax: "Axes | None") -> "Axes":
    from hopper_mpi.report.curves import CURVES, curve
    from hopper_mpi.report.health import convergence
    from hopper_mpi.report.phases import phases
    from hopper_mpi.transitions.rows import transitions_in

    kinds, kind = [*CURVES, "transitions", "convergence"], str(kind).replace("_", "-")
    if kind not in kinds:
        raise InputError(f"{kind!r} is not a plot. {suggestion(kind, kinds)}")
    results = in_order(iter(results))
    analyses, rows = analyze_all(results), transitions_in(results)

    def draw(axes: "Axes") -> None:
        if kind == "transitions":
            plate = phases(list(zip(results, analyses, strict=True)), rows, axes)
        else:
            plate = (
                curve(kind, analyses, rows, axes) if kind in CURVES else convergence(results, axes)
            )
        if not plate:
            raise InputError(f"None of these results has anything to show in the plot {kind!r}.")

    return _on_axes(draw, ax)


def export_result(result: Result, path: Path, nside: int | None) -> None:
    from hopper_mpi.formats.export import export

    export(with_proven_bound(result), path, nside)
