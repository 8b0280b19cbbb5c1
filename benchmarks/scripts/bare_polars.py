"""The floor for `batch`: p(age, t) under uniform deaths, with no check of any kind."""

import sys

import numpy as np
import polars as pl

ages, lx = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
with open(sys.argv[2], "rb") as rows:
    schema = dict.fromkeys(rows.readline().decode().strip().split(","), pl.String)
    print(",".join([*schema, "r"]), flush=True)
    while data := rows.read(4 * 2**20) + rows.readline():
        frame = pl.read_csv(data, has_header=False, schema=schema)
        age, t = (frame[name].cast(pl.Float64).to_numpy() for name in ("age", "t"))
        survival = np.interp(age + t, ages, lx) / np.interp(age, ages, lx)
        frame.with_columns(r=survival).write_csv(sys.stdout.buffer, include_header=False)
