"""Cog counts against the first mode's 2π/θ. Usage: python analysis/cogs.py RESULTS.h5"""

import sys

from hopper_mpi import load_results

table = load_results(sys.argv[1]).to_pandas().query("cogs > 0 and theta_over_pi > 0")
table = table.assign(two_pi_over_theta=(2 / table.theta_over_pi).round(2))
columns = ["setup", "theta_over_pi", "cogs", "two_pi_over_theta", "mode", "mixed_modes"]
table[columns].to_csv(sys.stdout, index=False)
