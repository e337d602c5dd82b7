from hopper_mpi.probe.derived import THOUSANDS
from hopper_mpi.probe.inline import hundreds
from hopper_mpi.probe.intrinsic import tens
from hopper_mpi.probe.overload import units

from hopper_mpi.support.compiled import compiled


@compiled()
def digits():
    return THOUSANDS + hundreds() + tens() + units()
