# Extends the campaign of full.yaml with the angles at which one shape gives way to the next.
#   srun python -m hopper_mpi sweep jobs/transitions.yaml
theta:
  - {start: 0.02pi, stop: 0.99pi, step: 0.01pi}
  - pi/2
  - pi/3
  - pi/4
  - pi/5
  - pi/6
  - pi/7
  - pi/8
  - pi/9
  - pi/10
setups: [antipodal, two_lawn, non_antipodal]
grid: paper
effort: normal
seed: 1
transitions: true
output: results/full.h5
