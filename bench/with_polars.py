"""Turns Parquet into CSV, or CSV into Parquet, and prints the seconds that it took: with_polars.py SOURCE TARGET"""

import sys
import time

import polars as pl

source, target = sys.argv[1:]
began = time.perf_counter()
if target.endswith(".csv"):
    pl.scan_parquet(f"{source}/*.parquet").sink_csv(target)
else:
    pl.scan_csv(source).sink_parquet(target, compression="snappy")
print(time.perf_counter() - began)
