"""This folder goes in a copy of the package. Its one kernel depends on a file of each kind.

It prints the kernel's digits, whether it came from the cache, and whether `warming` said cold.
With a file's name, it first turns that file's 1 into a 2, after the file has been imported.
"""

import sys
from pathlib import Path

from hopper_mpi.probe import constant, inline, intrinsic, overload  # noqa: F401

from hopper_mpi.support.compiled import warming

for name in sys.argv[1:]:
    path = Path(__file__).with_name(name)
    path.write_text(path.read_text().replace("DIGIT = 1", "DIGIT = 2"))

from hopper_mpi.probe.kernel import digits  # noqa: E402

with warming() as is_cold:
    print(digits(), "cached" if digits.stats.cache_hits else "compiled", "cold" * is_cold)
