"""Cog counts against the first mode's 2π/θ. Usage: python analysis/cogs.py RESULTS.h5"""

import sys

from hopper_mpi import analyze, load_results

print("setup,theta_over_pi,cogs,two_pi_over_theta,mode,mixed_modes")
for result in load_results(sys.argv[1]):
    one = analyze(result)
    if one.cogs and one.theta_over_pi:
        ideal = round(2 / one.theta_over_pi, 2)
        print(one.setup, one.theta_over_pi, one.cogs, ideal, one.mode, one.mixed_modes, sep=",")
