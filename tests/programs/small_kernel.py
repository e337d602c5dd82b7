"""These functions call one small compiled kernel, for the tests of the compile cache."""


def _kernel():
    """Import the kernel only now, so that any patches come first."""
    from hopper_mpi.search.sweeps.moves import alignment

    return alignment


def print_sum(first=1, second=3):
    """Print the kernel's sum of two numbers. Their type chooses its signature."""
    import numpy as np

    print(_kernel()(np.ones((1, 2), int), np.array([[first, second]]), False))


def print_cache_hits_and_nogil():
    """Print how often the kernel came from the cache, and whether it releases the GIL."""
    print(sum(_kernel().stats.cache_hits.values()), _kernel().targetoptions["nogil"])


def print_argument_type():
    """Print the type of the numbers in the kernel's first signature."""
    print(_kernel().signatures[0][1].dtype)
