from numba import extending

DIGIT = 1


def units():
    raise NotImplementedError


@extending.overload(units)
def _compiled_units():
    return lambda: DIGIT
