"""Tell this program's names from a user's notes, in the subgroups of a stored result.

A result is what is known of one problem on one grid, and is one HDF5 group. Users may add their own
attributes and datasets anywhere in it, even inside the subgroups that we write ("records", such as
`outline/` or `search_records/`). `user_data.py` keeps those notes when a result is replaced, and
`left_behind.py` reports any that a merge drops. Both recognise a note by its name not being ours. A
problem is a rule for the grasshopper's lawn, a jump angle and an area, and a grid is a set of sites
that sample the sphere.
"""

import re
from collections.abc import Container, Iterator

import h5py

from hopper_mpi.analysis.stored import MEASURE_NAMES
from hopper_mpi.results.temperatures import COLUMNS
from hopper_mpi.store.parts import OWN_NAMES
from hopper_mpi.store.trees import members

#: The fixed names that we write in those subgroups. docs/format.md explains them, under "Extras".
_LISTED = """vertices loops seed probability run effort seconds start origin failure proven
    measures subject transitions angles words curve anneals estimates hits amplitudes lawns
    rungs_needed sweeps donor gain starts agreeing_starts grid sites temperatures swap_rates
    best_probability mean_swap_rate round_trips turn exchanged algorithm finished settings
    is_grid_free winning_start diagnostics grid_probability lawn sharp_probability shape shape_hits
    outline_amplitudes thermodynamics soft_ladders stripes moves melting_point defects
    final_defects whole_stripes jittered_probability certificate certified_bound bounding"""
#: The same, with the names of the stored measures of shape and of a temperature ladder's columns.
_NAMES = frozenset([*_LISTED.split(), *MEASURE_NAMES, *COLUMNS])
#: The names that we generate: a seed (for its anneals, in earlier releases), `ladder_<n>`, or a
#: digest of 12 hex digits with an optional effort (a survey of transitions, or a search's record).
_NUMBERED = re.compile(r"\d+|ladder_\d+|[0-9a-f]{12}(-[a-z]+)?")


class _RecordNames(Container[str]):
    """The set of our fixed and generated names, which supports only `in`."""

    def __contains__(self, name: object) -> bool:
        """Return whether `name` is one of our fixed names, or has the form of a generated one."""
        return name in _NAMES or bool(_NUMBERED.fullmatch(str(name)))


#: Every name that we use in a result's subgroups, at any depth. Any other is the user's.
RECORD_NAMES = _RecordNames()


def annotated_records(group: h5py.Group, ours: Container[str] = OWN_NAMES) -> Iterator[str]:
    """Yield the relative path of each of our subgroups that directly holds a user's note.

    `group` is a result's HDF5 group, and is searched at every depth. `ours` holds the names that
    belong to this program at the level of `group`.
    """
    for name, item in members(group).items():
        if name in ours and isinstance(item, h5py.Group):
            if any(inner not in RECORD_NAMES for inner in [*item.attrs, *item]):
                yield name
            yield from (f"{name}/{path}" for path in annotated_records(item, RECORD_NAMES))
