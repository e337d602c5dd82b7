"""P against the hemisphere and the singlet. Usage: python analysis/probabilities.py RESULTS.h5"""

import math
import sys

from hopper_mpi import load_results

print("setup,theta_over_pi,probability,hemisphere,singlet")
for result in load_results(sys.argv[1]):
    angle = round(result.theta / math.pi, 9)
    singlet = math.cos(result.theta / 2) ** 2
    print(result.setup, angle, result.probability, round(1 - angle, 9), singlet, sep=",")
