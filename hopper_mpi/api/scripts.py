"""Argument parsing and error handling for a user's script that reads one results file.

The example scripts in `analysis/`, which the command `init` copies, all use it.
"""

import argparse
import contextlib
import sys
from collections.abc import Iterator

from hopper_mpi.support.errors import InputError, explain


@contextlib.contextmanager
def script(description: str | None = None) -> Iterator[str]:
    """Yield the results file that the command line names, and exit with a message on bad input.

    A closed pipe, as in `python script.py FILE | head`, ends the script quietly. `description` is
    the text for --help, or None for none.

    >>> import hopper_mpi as hop
    >>> with hop.script(__doc__) as path:  # doctest: +SKIP
    ...     print(hop.load_results(path).to_pandas())
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("file", help="a results file")
    try:
        yield parser.parse_args().file
        sys.stdout.flush()
    except ImportError as error:
        sys.exit(f"error: {error}")
    except (InputError, OSError, KeyboardInterrupt) as error:
        sys.exit(explain(error))
