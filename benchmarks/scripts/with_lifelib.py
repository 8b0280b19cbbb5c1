"""Value term policies on lifelib's own BasicTerm_M, and print the total present values.

Usage: python with_lifelib.py POINTS.csv MORTALITY.csv SPOT.csv

The model is read from the installed package, and its three tables are replaced by these files.
"""

import sys
from pathlib import Path

import lifelib
import modelx
import pandas as pd

points_file, mortality_file, spot_file = sys.argv[1:]
folder = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_M"
projection = modelx.read_model(folder).Projection
projection.model_point_table = pd.read_csv(points_file)
projection.mort_table = pd.read_csv(mortality_file, index_col=0)
projection.disc_rate_ann = pd.read_csv(spot_file, index_col=0).squeeze("columns")

print("premiums,claims,expenses,commissions,net")
print(*projection.result_pv().sum(), sep=",")
