"""Stripe numbers against the planar prediction. Usage: python analysis/stripes.py RESULTS.h5"""

import sys

import hopper_mpi as hop

with hop.script(__doc__) as path:
    table = hop.load_results(path).to_pandas().query("stripes > 0")
    columns = ["setup", "theta_over_pi", "stripes", "predicted_stripes", "stripe_width", "defects"]
    if (table.area != 0.5).any():
        columns.insert(2, "area")
    table[columns].to_csv(sys.stdout, index=False)
