#!/bin/bash
# A wheel and a git URL, used outside the checkout. Works in the folder given, and leaves there an
# environment `plain`, which has the wheel and MPICH.
set -euo pipefail
work=$1
python3 -m venv "$work/plain"
git clone -q . "$work/clone"
source "$work/plain/bin/activate"
pip wheel -q --no-deps -w "$work" "$work/clone"
cd "$(mktemp -d -p "$work")"

# The README's line, and then no MPI library.
pip install -q "git+file://$work/clone" mpich
export MPI4PY_LIBMPI=$work/no-such-library.so
hopper-mpi sweep --theta 0.29pi --effort quick
hopper-mpi analyze results/sweep.h5 | grep '7 cogs'
hopper-mpi report results/sweep.h5
grep -q turningGlobe report/index.html
pip install -q --force-reinstall --no-deps "$work"/hopper_mpi-*.whl
