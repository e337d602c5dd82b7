theta: 0.4pi
setups: [antipodal, two_lawn, non_antipodal]
grid: healpix:4
effort: quick
second_pass: off
checkpoint_every: 0.000001s
output: job.h5
