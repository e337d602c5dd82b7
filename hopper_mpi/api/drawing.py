"""Drawing results, in a notebook and on matplotlib's axes.

The `plot` and display methods of `Result`, `Results` and `LocalModel` import this file when they
are called, so that matplotlib loads only then. A lawn is the region of the sphere on which the
grasshopper must land. `ax` is always the axes to draw on, or None for a new figure.

`analyze` measures a result's lawn, and finds the lawn's own `axis`, by which the globe is turned. A
`Plate` is a figure of the report. A local model, or `mixture`, is a random choice among pairs of
lawns that imitates a noisy quantum singlet.
"""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from html import escape

from matplotlib import pyplot
from matplotlib.axes import Axes

from hopper_mpi.analysis.measures import analyze
from hopper_mpi.analysis.survey import analyze_all
from hopper_mpi.figures.captions import caption, legend, origin, reading
from hopper_mpi.figures.globes import View, show
from hopper_mpi.figures.models import draw_model
from hopper_mpi.figures.plate import Plate, fixed_figure
from hopper_mpi.figures.turning import as_script, script, turning_lawn
from hopper_mpi.local_models.mixture import Mixture
from hopper_mpi.report.curves import CURVES, curve
from hopper_mpi.report.health import convergence, temperatures
from hopper_mpi.report.jitter import against_jitter
from hopper_mpi.report.phases import phases
from hopper_mpi.report.stripes import stripe_ladders
from hopper_mpi.results.result import Result, digest
from hopper_mpi.store.reader import in_order
from hopper_mpi.support.errors import InputError, suggestion
from hopper_mpi.support.tables import Row
from hopper_mpi.transitions.rows import transitions_in


def still(result: Result) -> bytes:
    """Return a PNG of the lawn on a globe, for viewers that run no scripts."""
    analysis = analyze(result)
    # The size is in inches. The globe leaves space for the legend at its right and a caption above.
    figure = fixed_figure((4.6, 3.8))
    axes = figure.add_axes((0, 0.02, 0.7, 0.84))
    view = View.of_result(result, analysis.axis)
    show(axes, view, caption(analysis), fontsize=10)
    figure.legend(handles=view.patches(), loc="center right", frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def result_html(result: Result) -> str:
    """Return HTML with a caption and a still image, which a script turns into a rotating globe."""
    analysis = analyze(result)
    lawn = as_script(turning_lawn(result, analysis.axis))
    name = f"lawn-{digest(lawn.encode())}"
    # The legend's colours depend on `layers`, the number of lawns, which is 1 or 2.
    keys = "".join(
        f'<span style="border-left: 1em solid {colour}; padding: 0 0.8em 0 0.3em">{word}</span>'
        for word, colour in legend(result.setup.layers).items()
    )
    png = base64.b64encode(still(result)).decode()
    return f"""<div id="{name}">
<div>{"<br>".join(map(escape, filter(None, reading(analysis, origin(result)))))}</div>
<img src="data:image/png;base64,{png}" alt="The lawn, on a globe">
<div>{keys}</div><p></p></div>
<script>(() => {{
{script()}
for (const still of document.querySelectorAll("#{name} img")) {{
  const canvas = document.createElement("canvas"), note = still.parentNode.querySelector("p");
  canvas.style.width = "320px";
  still.replaceWith(canvas);
  turningGlobe(canvas, note)({lawn});
}}
}})();</script>"""


def _on_axes(draw: Callable[[Axes], None], ax: Axes | None) -> Axes:
    """Call `draw` on `ax`, or on a new figure that is closed if it fails. Return the axes."""
    if ax is not None:
        draw(ax)
        return ax
    figure, axes = pyplot.subplots(layout="constrained")
    try:
        draw(axes)
    except BaseException:
        pyplot.close(figure)
        raise
    return axes


def plot_result(result: Result, ax: Axes | None) -> Axes:
    """Draw the lawn on a globe, with a caption and a legend, and return the axes."""

    def draw(axes: Axes) -> None:
        """Draw the globe, with the detail that shows at 600 pixels, and the legend below it."""
        show(axes, view := View.of_result(result, analysis.axis, 600), caption(analysis))
        place: Row = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2}
        axes.legend(handles=view.patches(), fontsize="small", frameon=False, **place)

    analysis = analyze(result)
    return _on_axes(draw, ax)


def plot_results(results: Sequence[Result], kind: str, ax: Axes | None) -> Axes:
    """Draw the report's figure that is named `kind` for these results, and return the axes.

    The kinds in `of_searches` show how the optimiser behaved. The others show the lawns' measures
    against the jump angle θ, or against its spread ("jitter"). A transition is an angle at which
    the best shape changes.
    """
    of_searches = {
        "convergence": convergence,
        "temperatures": temperatures,
        "stripe-ladders": stripe_ladders,
    }
    kinds = [*CURVES, "jitter", "transitions", *of_searches]
    if (kind := str(kind).replace("_", "-")) not in kinds:
        raise InputError(f"{kind!r} is not a plot. {suggestion(kind, kinds)}")
    results = in_order(iter(results))

    def plate(axes: Axes) -> Plate | None:
        """Draw the figure on `axes` and return it, or return None if there is nothing to show."""
        if kind in of_searches:
            return of_searches[kind](results, axes)
        analyses = analyze_all(results)
        if kind == "jitter":
            return against_jitter(analyses, axes)
        rows = transitions_in(results)
        if kind == "transitions":
            return phases(list(zip(results, analyses, strict=True)), rows, axes)
        return curve(kind, analyses, rows, axes)

    def draw(axes: Axes) -> None:
        """Draw the figure on `axes`, or raise InputError if there is nothing to show."""
        if not plate(axes):
            raise InputError(f"None of these results has anything to show in the plot {kind!r}.")

    return _on_axes(draw, ax)


def plot_model(mixture: Mixture, ax: Axes | None) -> Axes:
    """Draw a local model's main pairs of lawns and its correlation, and return the axes."""
    return _on_axes(partial(draw_model, mixture), ax)
