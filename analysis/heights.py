"""Cog heights in radians. Usage: python analysis/heights.py RESULTS.h5

`cog_height_sd` is how much the cogs of one lawn differ. It is no error bar.
"""

import sys

import hopper_mpi as hop

with hop.script(__doc__) as path:
    results = hop.load_results(path)
    table = results.to_pandas()
    lattice = [result.grid.spacing if result.grid else float("nan") for result in results]
    spacings = (table.cog_height / lattice).round(1)
    table = table.assign(in_lattice_spacings=spacings).query("cog_height > 0")
    columns = ["setup", "theta_over_pi", "cog_height", "cog_height_sd", "in_lattice_spacings"]
    if (table.area != 0.5).any():
        columns.insert(2, "area")
    table[columns].to_csv(sys.stdout, index=False)
