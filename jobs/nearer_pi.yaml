# Stripes that are too fine for the paper's grid, or for a search from noise. They are parallels.
# This takes seconds on one core:
#   python -m hopper_mpi sweep jobs/nearer_pi.yaml
theta: [0.995pi, 0.997pi, 0.999pi]
setups: [antipodal]
grid: none
output: results/nearer_pi.h5
