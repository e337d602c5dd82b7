# The stripes near π, where the antipodal lawn's probability approaches 2/3.
# Replica exchange looks for them from noise, with up to a rank for each temperature, and each seed
# adds independent tries. jobs/nearer_pi.yaml has the angles beyond these.
#   srun python -m hopper_mpi sweep jobs/near_pi.yaml
# It is some 12 hours of one core. On a laptop, add --seed 1.
theta: {start: 0.90pi, stop: 0.99pi, step: 0.005pi}
setups: [antipodal]
grid: healpix:159
effort: deep
seed: 1-32
second_pass: false  # the next angle has another count of stripes, and so nothing to offer
output: results/near_pi.h5
