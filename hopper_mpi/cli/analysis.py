"""The commands `analyze`, `report` and `export`."""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hopper_mpi.errors import InputError
from hopper_mpi.spelling import parse_angle, parse_whole
from hopper_mpi.tables import format_table, write_csv

if TYPE_CHECKING:
    from hopper_mpi.store.result import Result


def _chosen(options: argparse.Namespace) -> list["Result"]:
    """The file's results that pass --setup, --theta and --grid."""
    from hopper_mpi.model.setups import parse_setup
    from hopper_mpi.store.reader import load_results

    setup = parse_setup(options.setup) if options.setup else None
    angle = float(parse_angle(options.theta)) if options.theta else None
    everything = load_results(options.file)
    results = [
        result
        for result in everything
        if setup in (None, result.setup)
        and options.grid in (None, result.grid.name)
        and (angle is None or abs(result.theta / math.pi - angle) < 1e-6)
    ]
    if everything and not results:
        raise InputError(
            f"No result in {options.file} matches. List them with: status {options.file} --points"
        )
    return results


def _analyze(options: argparse.Namespace) -> None:
    jumps = options.jumps and parse_whole(options.jumps, 1, 10**10)
    results = _chosen(options)
    from hopper_mpi.analysis.measures import COLUMNS
    from hopper_mpi.analysis.survey import analyze_all, bell_summary, brief

    analyses = analyze_all(results, jumps or options.grid_free)
    rows = [one.row() for one in analyses]
    if options.json:
        print(json.dumps(rows, indent=1, allow_nan=False))
    elif options.csv:
        write_csv(sys.stdout, rows, COLUMNS)
    else:
        print(format_table(brief(rows)), "", *bell_summary(analyses), sep="\n")
        print("--csv and --json give every measure.")


def _report(options: argparse.Namespace) -> None:
    from hopper_mpi.report.build import write_report

    print(f"Open {write_report(options.file, options.output)}")


def _export(options: argparse.Namespace) -> None:
    from hopper_mpi.store.result import key_of

    results = _chosen(options)
    if len(results) != 1:
        some = "; ".join(str(key_of(result)) for result in results[:3])
        raise InputError(
            f"{len(results)} lawns match ({some}{'; …' * (len(results) > 3)}). "
            "Choose one with --setup, --theta and --grid."
            if results
            else f"{options.file} holds no lawn yet. Let its sweep finish a point."
        )
    if options.output.exists() and options.output.samefile(options.file):
        raise InputError("The output would replace the results file. Choose another.")
    from hopper_mpi.analysis.export import export

    export(results[0], options.output, options.nside)
    print(f"Wrote {options.output}")


def _add_choice(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a results file")
    parser.add_argument("--setup", help="only this setup")
    parser.add_argument("--theta", help="only this angle, such as 0.29pi")
    parser.add_argument("--grid", help="only this grid")


def add_commands(commands: Any) -> None:
    analyze = commands.add_parser("analyze", help="regimes, cogs, stripes, spectra and Bell gaps")
    _add_choice(analyze)
    style = analyze.add_mutually_exclusive_group()
    style.add_argument("--json", action="store_true", help="print every measure as JSON")
    style.add_argument("--csv", action="store_true", help="print every measure as CSV")
    analyze.add_argument("--grid-free", action="store_true", help="estimate P from real jumps")
    analyze.add_argument("--jumps", help="how many, for --grid-free (default: 1e6)")
    analyze.set_defaults(run=_analyze)

    report = commands.add_parser("report", help="figures, and a page that opens offline")
    report.add_argument("file", type=Path, help="a results file")
    report.add_argument("-o", "--output", type=Path, default="report", help="(default: report)")
    report.set_defaults(run=_report)

    export = commands.add_parser("export", help="one lawn as a table or a HEALPix FITS map")
    _add_choice(export)
    export.add_argument("-o", "--output", type=Path, required=True, help=".csv .tsv .txt or .fits")
    export.add_argument("--nside", type=int, help="of the map (default: chosen from the grid)")
    export.set_defaults(run=_export)
