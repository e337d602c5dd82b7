"""The top of the report: a slider over θ that shows each lawn beside its place on the curve."""

import json
from importlib import resources
from pathlib import Path

import numpy as np
from matplotlib.image import imsave

from hopper_mpi.analysis.survey import best_at_each_point
from hopper_mpi.figures.captions import caption
from hopper_mpi.figures.globes import View
from hopper_mpi.report.lawns import Measured, spread
from hopper_mpi.support.tracking import track
from hopper_mpi.support.writing import replacing

#: Of each setup.
_MOST_LAWNS = 400
_PIXELS = 400


def explorer(measured: list[Measured], folder: Path) -> str:
    """Write the lawns' pictures, and return the HTML. Mixes come after the single angles."""
    best, points = set(best_at_each_point([one for _, one in measured])), list[dict]()
    setups = dict.fromkeys(one.setup for _, one in measured)
    own = [[pair for pair in measured if pair[1] in best and pair[1].setup == s] for s in setups]
    (folder / "lawns").mkdir(exist_ok=True)
    for result, one in track(
        [pair for pairs in own for pair in spread(pairs, _MOST_LAWNS)], "Drawing"
    ):
        view, name = View.of_result(result, one.axis), f"lawns/{len(points)}.png"
        with replacing(folder / name) as draft:
            imsave(
                draft,
                np.clip(view.globe(_PIXELS), 0, 1),
                format="png",
                pil_kwargs={"compress_level": 2},
            )
        points.append(
            {
                "setup": one.setup,
                "x": None if one.mix else one.theta_over_pi,
                "p": one.best_probability,
            }
            | {
                "bound": one.certified_bound,
                "image": name,
                "text": caption(one, brief=False),
                "legend": view.legend,
            }
        )
    # Inside a script, a "<" in the file's text could end it.
    data = json.dumps(points).replace("<", "\\u003c")
    template = resources.files(__package__).joinpath("explorer.html").read_text(encoding="utf-8")
    return template.replace("POINTS_AS_JSON", data)
