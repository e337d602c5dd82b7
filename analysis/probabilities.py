"""P against the hemisphere and the singlet. Usage: python analysis/probabilities.py RESULTS.h5"""

import sys

import hopper_mpi as hop

with hop.script(__doc__) as path:
    table = hop.load_results(path).to_pandas()
    table["hemisphere"] = (table.probability - table.hemisphere_gain).round(9)
    table["singlet"] = table.singlet_probability
    columns = ["setup", "theta_over_pi", "probability", "certified_bound", "hemisphere", "singlet"]
    variants = [name for name in ("mix", "symmetry", "note") if table[name].notna().any()]
    if (table.area != 0.5).any():  # the hemisphere is then the cap of that area
        variants.append("area")
    table[columns + variants].to_csv(sys.stdout, index=False)
