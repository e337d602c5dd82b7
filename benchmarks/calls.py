"""Time each public function of the hopper_mpi in the current folder, and print JSON.

`benchmarks.everything` runs this file in each checkout. So it uses only the public interface.
Its arguments are a small and a large results file.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import hopper_mpi as hop

#: For each size: a grid, and the vertices of an outline. The large ones are ten times the small.
SIZES = {"small": ("healpix:50", 4_000), "large": ("healpix:159", 40_000)}


def wheel(vertices: int) -> np.ndarray:
    azimuth = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    latitude = 0.3 * np.cos(7 * azimuth)
    radius = np.cos(latitude)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), np.sin(latitude)])


def calls(size: str, path: str, folder: Path) -> dict[str, Callable[[], object]]:
    name, vertices = SIZES[size]
    grid = hop.build_grid(name)
    results = hop.load_results(path)
    bare = hop.optimise("0.8pi", grid=grid, effort="quick", sharpen=False, bound=False)
    whole = hop.sharpen(bare, effort="quick")
    output = folder / f"{size}.h5"
    return {
        "build_grid": lambda: hop.build_grid(f"goldberg:{int((grid.size / 10) ** 0.5)}"),
        "score": lambda: hop.score(grid, bare.lawns, "0.8pi"),  # type: ignore[arg-type]
        "score_outline": lambda: hop.score_outline([wheel(vertices)], "0.29pi"),
        "optimise": lambda: hop.optimise("0.31pi", grid=grid, effort="quick"),
        "sharpen": lambda: hop.sharpen(bare, effort="quick"),
        "bound": lambda: hop.bound(bare, effort="quick" if size == "small" else "normal"),
        "analyze": lambda: hop.analyze(bare),
        "verify": lambda: hop.verify(whole),
        "sweep": lambda: hop.sweep(theta="0.31pi", grid=name, effort="quick", output=output),
        "load_results": lambda: hop.load_results(path),
        "Result.export": lambda: whole.export(folder / "lawn.csv"),
        "read_lawn": lambda: hop.read_lawn(folder / "lawn.csv", theta="0.8pi"),
        "Result.plot": lambda: whole.plot().figure.canvas.draw(),
        "Results.select": lambda: results.select(theta="0.29pi"),
        "Results.to_pandas": results.to_pandas,
        "Results.to_xarray": results.to_xarray,
        "Results.plot": lambda: results.plot().figure.canvas.draw(),
        "Results.transitions": results.transitions,
        "Results.save": lambda: results.save(folder / f"saved-{size}.h5"),
    }


def main() -> None:
    plt.switch_backend("agg")
    seconds = {}
    paths = dict(zip(SIZES, sys.argv[1:], strict=True))
    for size in ("small", "small", "large"):  # the first round only imports and compiles
        with tempfile.TemporaryDirectory() as folder:
            for name, call in calls(size, paths[size], Path(folder)).items():
                start = time.perf_counter()
                call()
                seconds[f"{name}, {size}"] = time.perf_counter() - start
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
