from hopper_mpi.support.compiled import inlined

DIGIT = 1


@inlined
def hundreds():
    return 100 * DIGIT
