#!/bin/bash
# A wheel and a git URL, used outside the checkout, with no MPI library. Works in the folder given.
set -euo pipefail
work=$1
python3 -m venv "$work/plain"
git clone -q . "$work/clone"
"$work/plain/bin/pip" wheel -q --no-deps -w "$work" "$work/clone"
cd "$work"
export MPI4PY_LIBMPI=$work/no-such-library.so
for source in "$work"/hopper_mpi-*.whl "git+file://$work/clone"; do
    "$work/plain/bin/pip" install -q "$source"
    cd "$(mktemp -d -p "$work")"
    printf 'theta: 0.29pi\neffort: quick\n' > job.yaml
    "$work/plain/bin/hopper-mpi" sweep job.yaml
    "$work/plain/bin/hopper-mpi" analyze results/job.h5 | grep '7 cogs'
    "$work/plain/bin/hopper-mpi" report results/job.h5
    grep -q turningGlobe report/index.html
    "$work/plain/bin/pip" uninstall -q -y hopper-mpi
done
