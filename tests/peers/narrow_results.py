"""Writes run/results.parquet again with pandas, Polars and DuckDB, each with its narrowest types."""

import duckdb
import pandas as pd
import polars as pl

SOURCE = "run/results.parquet"

table = pd.read_parquet(SOURCE).sort_values("seed")
for name, column in table.items():
    if column.dtype.kind == "i":
        table[name] = pd.to_numeric(column, downcast="unsigned")
    elif column.dtype.kind == "f":
        table[name] = column.astype("float32")
table.astype({"status": "category", "pruner": "category"}).to_parquet("pandas.parquet")
table.to_csv("pandas.csv", sep=";", decimal=",")

frame = pl.read_parquet(SOURCE)
frame = pl.DataFrame([column.shrink_dtype() for column in frame])
frame = frame.cast({"status": pl.Enum(["failed", "ok"]), "sweep": pl.Categorical})
frame.write_parquet("polars.parquet")
frame.write_csv("polars.csv")

narrowed = duckdb.sql(f"""
    SELECT * REPLACE (
        seed::UTINYINT AS seed, n::TINYINT AS n, K::SMALLINT AS K, nodes::USMALLINT AS nodes,
        epsilon::FLOAT AS epsilon, status::ENUM('failed', 'ok') AS status, NULL AS error
    ) FROM '{SOURCE}'
""")
assert narrowed is not None
narrowed.write_parquet("duckdb.parquet", compression="zstd")
duckdb.sql("SET TimeZone = 'Asia/Kolkata'")
narrowed.write_csv("duckdb.csv")
