theta: 0.8pi
grid: healpix:8
effort: quick
temperatures: [0.3, 0.32]
sharpen: false
bound: false
checkpoint_every: 0.001s
output: job.h5
