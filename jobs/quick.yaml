# A first look: cogwheels, a labyrinth and stripes, on the paper's grids. Under a minute.
#   mpiexec -n 2 python -m hopper_mpi sweep jobs/quick.yaml
theta: [0.29pi, 0.45pi, 0.8pi]
setups: [antipodal, two_lawn, non_antipodal]
grid: paper
effort: quick
seed: 1
output: results/quick.h5
