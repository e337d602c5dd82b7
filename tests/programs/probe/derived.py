from hopper_mpi.probe.constant import DIGIT

THOUSANDS = 1000 * DIGIT
