theta: [0.26pi, 0.27pi]
setups: non_antipodal
grid: healpix:10
effort: quick
bound: false
measure: false
transitions: true
checkpoint_every: 0.001s
output: job.h5
