theta: 0.29pi
grid: healpix:8
effort: quick
seed: [1, 2]
bound: false
measure: false
checkpoint_every: 0.001s
output: job.h5
