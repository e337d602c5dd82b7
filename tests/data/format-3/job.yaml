theta: [0.29pi, 0.44pi]
setups: non_antipodal
area: 0.4
grid: healpix:16
effort: quick
random_starts: 400
checkpoint_every: 0.1s
output: job.h5
