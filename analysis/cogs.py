"""Cog counts against the first mode's. Usage: python analysis/cogs.py RESULTS.h5

A jump spans one cog of one lawn, which predicts 2π/θ. It spans half a cog of two lawns, which
predicts π/θ, or π/(π − θ) beyond π/2.
"""

import sys

import numpy as np

import hopper_mpi as hop

with hop.script(__doc__) as path:
    table = hop.load_results(path).to_pandas().query("cogs > 0 and theta_over_pi > 0")
    table = table[table.mix.isna() & (table.regime == "cogwheel") & (table.area == 0.5)]
    angle = table.theta_over_pi
    predicted = np.where(table.setup == "two_lawn", 1 / np.minimum(angle, 1 - angle), 2 / angle)
    table = table.assign(predicted_cogs=predicted.round(2))
    columns = ["setup", "theta_over_pi", "cogs", "predicted_cogs", "mode", "mixed_modes"]
    table[columns].to_csv(sys.stdout, index=False)
