# The paper's whole campaign: three setups, at every hundredth of π and at π/q.
#   srun python -m hopper_mpi sweep jobs/full.yaml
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
output: results/full.h5
