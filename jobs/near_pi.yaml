# The stripes near π, where the antipodal lawn's probability approaches 2/3.
#   srun python -m hopper_mpi sweep jobs/near_pi.yaml
theta: {start: 0.90pi, stop: 0.99pi, step: 0.01pi}
setups: [antipodal]
grid: healpix:159
effort: normal
seed: 1
output: results/near_pi.h5
