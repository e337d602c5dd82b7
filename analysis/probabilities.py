"""P against the hemisphere and the singlet. Usage: python analysis/probabilities.py RESULTS.h5"""

import sys

import numpy as np

from hopper_mpi import load_results

table = load_results(sys.argv[1]).to_pandas()
table["hemisphere"] = (1 - table.theta_over_pi).round(9)
table["singlet"] = np.cos(table.theta_over_pi * np.pi / 2) ** 2
columns = ["setup", "theta_over_pi", "probability", "hemisphere", "singlet"]
table[columns].to_csv(sys.stdout, index=False)
