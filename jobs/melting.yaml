# Stripes near π melt. Each rank holds one temperature, and neighbouring ranks swap lawns.
#   srun -n 24 python -m hopper_mpi sweep jobs/melting.yaml
#   python -m hopper_mpi analyze results/melting.h5 --temperatures
theta: 0.85pi
setups: [antipodal]
grid: tdesign:3162  # a ladder needs about √N rungs, so a small grid suits it
temperatures: [0.10, 0.11, 0.12, 0.13, 0.14, 0.15, 0.165, 0.18, 0.195, 0.21, 0.225, 0.24,
               0.255, 0.27, 0.285, 0.30, 0.315, 0.33, 0.345, 0.36, 0.38, 0.40, 0.44, 0.50]
sweeps: 40000
ranks_per_ladder: 24
seed: 1
output: results/melting.h5
