"""Cog heights in radians. Usage: python analysis/heights.py RESULTS.h5"""

import sys

from hopper_mpi import analyze, load_results

print("setup,theta_over_pi,cog_height,cog_height_sd,in_lattice_spacings")
for result in load_results(sys.argv[1]):
    one = analyze(result)
    if one.cog_height:
        spacings = round(one.cog_height / result.grid.spacing, 1)
        print(one.setup, one.theta_over_pi, one.cog_height, one.cog_height_sd, spacings, sep=",")
