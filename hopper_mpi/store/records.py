"""Telling our own names from a user's notes, in the groups that we keep inside a result."""

import re
from collections.abc import Container, Iterator

import h5py

from hopper_mpi.analysis.stored import MEASURE_NAMES
from hopper_mpi.results.temperatures import COLUMNS
from hopper_mpi.store.parts import OWN_NAMES
from hopper_mpi.store.trees import members

#: As docs/format.md lists them, under "Extras".
_LISTED = """vertices loops seed probability run effort seconds start origin failure proven
    measures subject transitions angles words curve anneals estimates hits amplitudes lawns
    rungs_needed sweeps donor gain starts agreeing_starts grid sites temperatures swap_rates
    best_probability mean_swap_rate round_trips turn exchanged algorithm finished settings
    is_grid_free winning_start diagnostics grid_probability lawn sharp_probability shape shape_hits
    outline_amplitudes thermodynamics soft_ladders stripes moves melting_point defects
    final_defects whole_stripes jittered_probability certificate certified_bound bounding"""
_NAMES = frozenset([*_LISTED.split(), *MEASURE_NAMES, *COLUMNS])
#: A seed's census, a ladder's diagnostics, a survey of transitions, or a search's record.
_NUMBERED = re.compile(r"\d+|ladder_\d+|[0-9a-f]{12}(-[a-z]+)?")


class _RecordNames(Container[str]):
    def __contains__(self, name: object) -> bool:
        return name in _NAMES or bool(_NUMBERED.fullmatch(str(name)))


#: Every name that we use in those groups, at any depth. Any other name there is the user's.
RECORD_NAMES = _RecordNames()


def annotated_records(group: h5py.Group, ours: Container[str] = OWN_NAMES) -> Iterator[str]:
    """The paths, from a result's group, of our groups in it that hold anything of the user's."""
    for name, item in members(group).items():
        if name in ours and isinstance(item, h5py.Group):
            if any(inner not in RECORD_NAMES for inner in [*item.attrs, *item]):
                yield name
            yield from (f"{name}/{path}" for path in annotated_records(item, RECORD_NAMES))
