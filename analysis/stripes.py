"""Stripe numbers against the planar prediction. Usage: python analysis/stripes.py RESULTS.h5"""

import sys

from hopper_mpi import analyze, load_results

print("setup,theta_over_pi,stripes,predicted_stripes,stripe_width,defects")
for result in load_results(sys.argv[1]):
    one = analyze(result)
    if one.stripes:
        measures = (one.stripes, one.predicted_stripes, one.stripe_width, one.defects)
        print(one.setup, one.theta_over_pi, *measures, sep=",")
