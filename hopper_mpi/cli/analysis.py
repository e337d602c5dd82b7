"""The commands `analyze`, `report`, `export` and `import`."""

import argparse
import json
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hopper_mpi.support.errors import InputError
from hopper_mpi.support.files import user_path
from hopper_mpi.support.spelling import parse_whole
from hopper_mpi.support.tables import format_table, printable, write_csv

if TYPE_CHECKING:
    from hopper_mpi.store.result import Result


def _is_grid(result: "Result", text: str) -> bool:
    """As the file names it, or as a job would."""
    from hopper_mpi.grids.catalogue import parse_grid, stored_name
    from hopper_mpi.model.resolution import choose_grid
    from hopper_mpi.store.result import jump_of

    try:
        return result.grid.name in (
            text,
            stored_name(choose_grid(parse_grid(text), jump_of(result))),
        )
    except InputError:
        return result.grid.name == text


def _chosen(files: list[str], options: argparse.Namespace) -> list[tuple[str, "Result"]]:
    """The results that pass --setup, --theta, --grid and --kernel, each with its file."""
    import numpy as np

    from hopper_mpi.model.jump import parse_jump
    from hopper_mpi.model.kernels import parse_kernel
    from hopper_mpi.model.setups import parse_setup
    from hopper_mpi.store.reader import load_results
    from hopper_mpi.store.result import jump_of

    setup = options.setup and parse_setup(options.setup)
    terms = options.theta and parse_jump(options.theta).terms
    kernel = options.kernel and str(parse_kernel(options.kernel))

    def passes(result: "Result") -> bool:
        own = jump_of(result).terms
        if terms and (len(own) != len(terms) or np.abs(np.subtract(own, terms)).max() > 3e-6):
            return False
        is_on_grid = not options.grid or _is_grid(result, options.grid)
        return is_on_grid and setup in (None, result.setup) and kernel in (None, result.kernel)

    everything = [(name, result) for name in files for result in load_results(name)]
    chosen = [pair for pair in everything if passes(pair[1])]
    if everything and not chosen:
        raise InputError(
            f"No result in {', '.join(files)} matches. List them with: status FILE --points"
        )
    return chosen


def _analyze(options: argparse.Namespace) -> None:
    jumps = options.jumps and parse_whole(options.jumps, 1, 10**10)
    chosen, several = _chosen(options.files, options), len(options.files) > 1
    from hopper_mpi.analysis.measures import COLUMNS
    from hopper_mpi.analysis.survey import analyze_all, bell_summary, brief

    analyses = analyze_all([result for _, result in chosen], jumps or options.grid_free)
    pairs = zip(analyses, chosen, strict=True)
    rows = [one.row() | ({"file": printable(name)} if several else {}) for one, (name, _) in pairs]
    if options.json:
        print(json.dumps(rows, indent=1, allow_nan=False))
    elif options.csv:
        write_csv(sys.stdout, rows, COLUMNS + ["file"] * several)
    else:
        print(format_table(brief(rows)), "", *bell_summary(analyses), sep="\n")
        print("--csv and --json give every measure.")


def _report(options: argparse.Namespace) -> None:
    from hopper_mpi.api.campaigns import report

    page = report(list(map(user_path, options.files)), user_path(options.output))
    print(printable(f"Open {page}"))


def _export(options: argparse.Namespace) -> None:
    from hopper_mpi.store.result import key_of

    results, output = (
        [result for _, result in _chosen([options.file], options)],
        user_path(options.output),
    )
    if len(results) != 1:
        some = "; ".join(str(key_of(result)) for result in results[:3])
        raise InputError(
            f"{len(results)} lawns match ({some}{'; …' * (len(results) > 3)}). "
            "Choose one with --setup, --theta, --grid and --kernel."
            if results
            else f"{options.file} holds no lawn yet. Let its sweep finish a point."
        )
    if output.exists() and output.samefile(user_path(options.file)):
        raise InputError("The output would replace the results file. Choose another.")
    from hopper_mpi.formats.export import export

    result = replace(results[0], outline=None) if options.sites else results[0]
    export(result, output, options.nside)
    print(printable(f"Wrote {output}"))


def _import(options: argparse.Namespace) -> None:
    from hopper_mpi.formats.importing import imported
    from hopper_mpi.store.collection import Collection
    from hopper_mpi.store.result import key_of

    given, output = (
        (options.theta, options.setup, options.grid, options.kernel),
        user_path(options.output),
    )
    result = imported(user_path(options.lawn), *given)
    with Collection(output) as collection:
        result = replace(result, grid=collection.add_grid(result.grid))
        is_kept = collection.put(result)
        collection.publish()
    sharp = f", sharp P = {result.sharp_probability:.7f}" if result.outline else ""
    print(printable(f"{key_of(result)}: P = {result.probability:.9f}{sharp}"))
    print(
        printable(
            f"Stored in {output}"
            if is_kept
            else f"{output} keeps its own lawn, which is as good or better."
        )
    )


def _add_choice(parser: argparse.ArgumentParser, verb: str = "only this") -> None:
    parser.add_argument("--setup", help=f"{verb} setup")
    parser.add_argument("--theta", help=f"{verb} angle or mix, such as 0.29pi")
    parser.add_argument("--grid", help=f"{verb} grid")
    parser.add_argument("--kernel", help=f"{verb} kernel")


def add_commands(commands: Any) -> None:
    summary = "brackets, regimes, cogs, stripes, spectra and Bell gaps"
    analyze = commands.add_parser("analyze", aliases=["analyse"], help=summary)
    analyze.add_argument("files", nargs="+", help="results files")
    _add_choice(analyze)
    style = analyze.add_mutually_exclusive_group()
    style.add_argument("--json", action="store_true", help="print every measure as JSON")
    style.add_argument("--csv", action="store_true", help="print every measure as CSV")
    analyze.add_argument("--grid-free", action="store_true", help="estimate P from real jumps")
    analyze.add_argument("--jumps", help="how many, for --grid-free (default: 1e6)")
    analyze.set_defaults(run=_analyze)

    report = commands.add_parser("report", help="figures, and a page that opens offline")
    report.add_argument("files", nargs="+", help="results files")
    report.add_argument("-o", "--output", default="report", help="(default: report)")
    report.set_defaults(run=_report)

    export = commands.add_parser(
        "export", help="one lawn, outline or certificate, for other programs"
    )
    export.add_argument("file", help="a results file")
    _add_choice(export)
    kinds = ".csv .tsv .txt .fits .png .pdf; .geojson or .svg (outline); .json (certificate)"
    export.add_argument("-o", "--output", required=True, help=kinds)
    export.add_argument("--nside", type=int, help="of the map (default: chosen from the grid)")
    export.add_argument(
        "--sites", action="store_true", help="map or draw the grid's lawn, not the outline"
    )
    export.set_defaults(run=_export)

    load = commands.add_parser("import", help="score a lawn of your own, and store it")
    load.add_argument(
        "lawn", help="a table, .npy, HEALPix map, outline, or checkpoint of Llamas et al."
    )
    _add_choice(load, "its")
    load.add_argument("-o", "--output", required=True, help="a results file, to create or add to")
    load.set_defaults(run=_import)
