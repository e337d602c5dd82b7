# The stripes near π, where the antipodal lawn's probability approaches 2/3.
# The last angle needs 12.6 million sites, and 2.6 GB on a rank that works on it alone.
#   srun python -m hopper_mpi sweep jobs/near_pi.yaml
theta: [{start: 0.90pi, stop: 0.99pi, step: 0.01pi}, 0.995pi, 0.997pi, 0.999pi]
setups: [antipodal]
grid: auto
effort: normal
seed: 1
output: results/near_pi.h5
