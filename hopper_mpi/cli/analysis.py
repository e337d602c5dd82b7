"""The commands `analyze`, `report`, `export` and `import`.

They read results files, or move one lawn between such a file and another program's format. A lawn
is the region on which the grasshopper must land, and P is its chance of success. A result holds it
on a grid's sites, as an outline (a polygon on the sphere), or both. A measure is a number or word
that describes its shape. See docs/analysis.md.

`options` is always the parsed command line. The filters are the flags that choose results, such as
--theta. A certificate proves an upper bound on P. A Bell gap is the margin by which a quantum
singlet beats every lawn, and the visibility is the share of singlet in a noisy state.
A grid is a set of sites on the sphere, and a jump is the grasshopper's move through the angle θ.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hopper_mpi.support.errors import InputError, warn
from hopper_mpi.support.files import user_folder, user_path
from hopper_mpi.support.spelling import parse_number, parse_whole
from hopper_mpi.support.tables import Row, format_table, printable, write_csv

if TYPE_CHECKING:
    from hopper_mpi.api.result import Result


def _filters(options: argparse.Namespace) -> dict[str, Any]:
    """Return the values of those flags that choose a result, as keyword arguments."""
    names = ("setup", "theta", "grid", "kernel", "symmetry", "area")
    return {name: getattr(options, name) for name in names if name in options}


def _chosen(files: list[str], options: argparse.Namespace) -> list[tuple[str, "Result"]]:
    """Return (file, result) for each result that passes the filters. Refuse filters none passes.

    `files` holds the paths of results files, as typed.
    """
    from hopper_mpi.api.files import load_results

    filters = _filters(options)
    chosen = [(name, result) for name in files for result in load_results(name, **filters)]
    if any(filters.values()) and not chosen:
        raise InputError(
            f"No result in {', '.join(files)} matches. List them with: status FILE --points"
        )
    return chosen


def _print_rows(rows: list[Row], columns: Sequence[str], options: argparse.Namespace) -> bool:
    """Print JSON or CSV, if either was asked for. Return whether one was.

    `columns` gives the CSV's header. On False, the caller prints its own table.
    """
    if options.json:
        print(json.dumps(rows, indent=1, allow_nan=False))
    elif options.csv:
        write_csv(sys.stdout, rows, columns)
    return options.json or options.csv


def _file_column(name: str, options: argparse.Namespace) -> Row:
    """Return a column with the file's `name` if the table covers several files, and else {}."""
    return {"file": printable(name)} if len(options.files) > 1 else {}


def _transitions(options: argparse.Namespace) -> None:
    """Print the stored ranges of angle in which the best shape changes."""
    from hopper_mpi.analysis.survey import without_defaults
    from hopper_mpi.transitions.rows import Transition, transitions_in

    chosen = _chosen(options.files, options)
    rows = [
        row._asdict() | _file_column(name, options)
        for name in dict.fromkeys(options.files)
        for row in transitions_in([result for file, result in chosen if file == name])
    ]
    if _print_rows(rows, [*Transition._fields, *_file_column("", options)], options):
        return
    if not rows:
        print("No change of shape is stored. To look for them, sweep with --transitions.")
        return
    print(format_table(without_defaults(rows)))
    print("\nThese are changes in the best shapes found, not proofs.")


def _temperatures(options: argparse.Namespace) -> None:
    """Print a row of thermal averages for each fixed temperature of replica exchange."""
    from hopper_mpi.analysis.survey import without_defaults
    from hopper_mpi.results.temperatures import NO_LADDER, point_rungs, unmeasured

    chosen = _chosen(options.files, options)
    rows = [
        row | _file_column(name, options) for name, result in chosen for row in point_rungs(result)
    ]
    if not rows:
        raise InputError(NO_LADDER)
    for advice in (advice for _, result in chosen for advice in unmeasured(result)):
        warn(advice)
    if not _print_rows(rows, list(rows[0]), options):
        print(format_table(without_defaults(rows)))
        print("\nmean_probability is the grid's P, and mean_error is its standard error.")


def _measures(options: argparse.Namespace) -> None:
    """Print the measures of each chosen result.

    With --p-value or --visibility, add the number of trials that a Bell test would need.
    """
    from hopper_mpi.analysis.bell import P_VALUE, check_test
    from hopper_mpi.analysis.measures import COLUMNS
    from hopper_mpi.analysis.survey import analyze_all, bell_summary, brief

    # The number of random jumps with which --grid-free checks P by direct sampling.
    jumps = options.jumps and parse_whole(options.jumps, 1, 10**10)
    p_value = parse_number(options.p_value) if options.p_value else P_VALUE
    visibility = parse_number(options.visibility or "1")
    check_test(p_value, visibility)
    chosen = _chosen(options.files, options)
    analyses = analyze_all([result for _, result in chosen], jumps or options.grid_free, options.of)
    columns = [*COLUMNS, *_file_column("", options)]
    rows = [
        analysis.row() | _file_column(name, options)
        for (name, _), analysis in zip(chosen, analyses, strict=True)
    ]
    if options.p_value or options.visibility:
        columns.append("trials")
        for row, analysis in zip(rows, analyses, strict=True):
            row["trials"] = analysis.trials(p_value, visibility)
    if not _print_rows(rows, columns, options):
        print(format_table(brief(rows)), "", *bell_summary(analyses, p_value, visibility), sep="\n")
        print("--csv and --json give every measure.")


def _analyze(options: argparse.Namespace) -> None:
    """Run `analyze`, which prints one of three tables."""
    if options.transitions:
        _transitions(options)
    elif options.temperatures:
        _temperatures(options)
    else:
        _measures(options)


def _report(options: argparse.Namespace) -> None:
    """Run `report`, which writes figures and a web page into a folder."""
    from hopper_mpi.api.campaigns import report

    page = report(list(map(user_path, options.files)), user_folder(options.output))
    print(printable(f"Open {page}"))


def _export(options: argparse.Namespace) -> None:
    """Run `export`, which writes the one chosen result in the format of the output's suffix.

    With --sites, the outline is dropped first, so that the grid's lawn is written.
    """
    from hopper_mpi.results.result import grid_lawn

    results = [result for _, result in _chosen([options.file], options)]
    output = user_path(options.output)
    if len(results) != 1:
        some = "; ".join(str(result.key) for result in results[:3])
        raise InputError(
            f"{len(results)} lawns match ({some}{'; …' if results[3:] else ''}). "
            "Choose one with --setup, --theta, --area, --grid, --kernel and --symmetry."
            if results
            else f"{options.file} holds no lawn yet. Let its sweep finish a point."
        )
    if output.exists() and output.samefile(user_path(options.file)):
        raise InputError("The output would replace the results file. Choose another.")
    (result,) = results
    if options.sites:
        # This raises if the result has no lawn on a grid.
        grid_lawn(result, "--sites")
        from hopper_mpi.results.result import without_outline

        result = without_outline(result)
    result.export(output, nside=options.nside)
    print(printable(f"Wrote {output}"))


def _import(options: argparse.Namespace) -> None:
    """Run `import`, which scores a user's lawn and stores it, unless the file's is as good."""
    from hopper_mpi.api.files import read_lawn
    from hopper_mpi.store.collection import Collection, check_ownership

    check_ownership(output := user_path(options.output))
    layout = {"ordering": options.ordering, "column": options.column}
    given = read_lawn(options.lawn, **_filters(options), **layout)
    # Open the output for writing. `adopted` moves the lawn onto the file's own copy of its grid,
    # and `publish` writes the file.
    with Collection(output, is_brief=True) as collection:
        result = collection.adopted(given)
        is_kept = collection.put(result)
        collection.publish()
    scores = [] if result.note else [f"P = {result.probability:.7f}"]
    scores += [f"grid P = {result.grid_probability:.9f}"] if result.grid else []
    print(printable(f"{result.key}: {', '.join(scores)}"))
    if is_kept:
        print(printable(f"Stored in {output}"))
    else:
        print(printable(f"{output} keeps its own lawn, which is as good or better."))


def _add_choice(parser: argparse.ArgumentParser, verb: str) -> None:
    """Add the flags that identify a result. The help of each starts with `verb`."""
    for name, what in {
        "setup": "setup",
        "theta": "angle or mix, such as 0.29pi",
        "grid": "grid",
        "kernel": "kernel",
        "area": "area, as a share of the sphere",
    }.items():
        parser.add_argument(f"--{name}", action="append", help=f"{verb} {what}")


def _add_filters(parser: argparse.ArgumentParser) -> None:
    """Add the flags that narrow a command to some of a file's results."""
    _add_choice(parser, "only this")
    parser.add_argument("--symmetry", action="append", help="only this symmetry; 1 for none")


def add_commands(commands: Any) -> None:
    """Add this file's four commands to argparse's subparsers `commands`."""
    summary = "brackets, regimes, cogs, stripes, spectra and Bell gaps"
    analyze = commands.add_parser("analyze", aliases=["analyse"], help=summary)
    analyze.add_argument("files", nargs="+", help="results files")
    _add_filters(analyze)
    style = analyze.add_mutually_exclusive_group()
    style.add_argument("--json", action="store_true", help="print every measure as JSON")
    style.add_argument("--csv", action="store_true", help="print every measure as CSV")
    table = analyze.add_mutually_exclusive_group()
    table.add_argument("--transitions", action="store_true", help="list changes of shape instead")
    table.add_argument("--temperatures", action="store_true", help="list a ladder's rungs instead")
    analyze.add_argument(
        "--of", choices=("outline", "grid"), default="outline", help="the lawn that is measured"
    )
    analyze.add_argument("--p-value", help="count a Bell test's trials for this (default: 1e-6)")
    analyze.add_argument("--visibility", help="of the singlets in that count (default: 1)")
    analyze.add_argument("--grid-free", action="store_true", help="check P with real jumps")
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
    _add_filters(export)
    kinds = ".csv .tsv .txt .fits .png .pdf; .geojson or .svg (outline); .json (certificate)"
    export.add_argument("-o", "--output", required=True, help=kinds)
    export.add_argument("--nside", type=int, help="of the map (default: chosen from the grid)")
    export.add_argument(
        "--sites", action="store_true", help="map or draw the grid's lawn, not the outline"
    )
    export.set_defaults(run=_export)

    load = commands.add_parser("import", help="score a lawn of your own, and store it")
    load.add_argument(
        "lawn", help="a table, .npy, HEALPix map, GeoJSON, or checkpoint of Llamas et al."
    )
    _add_choice(load, "its")
    load.add_argument("--ordering", help="of HEALPix pixels: ring or nested")
    load.add_argument("--column", action="append", help="that holds the lawn, by name or number")
    load.add_argument("-o", "--output", required=True, help="a results file, to create or add to")
    load.set_defaults(run=_import)
