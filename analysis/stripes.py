"""Stripe numbers against the planar prediction. Usage: python analysis/stripes.py RESULTS.h5"""

import sys

from hopper_mpi import load_results

table = load_results(sys.argv[1]).to_pandas().query("stripes > 0")
columns = ["setup", "theta_over_pi", "stripes", "predicted_stripes", "stripe_width", "defects"]
if (table.area != 0.5).any():
    columns.insert(2, "area")
table[columns].to_csv(sys.stdout, index=False)
