theta: [0.3pi, 0.4pi, 0.5@pi/4 - 0.5@3pi/4]
setups: antipodal
grid: healpix:4
effort: quick
sharpen: true
bound: true
second_pass: off
checkpoint_every: 0.000001s
output: job.h5
