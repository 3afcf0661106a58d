"""Solves each instance of a run with HiGHS, without and with its cuts.lp: highs-with-cuts.py RUN [SEEDS].

Both programs come from the same file, so they differ in the cuts alone. Needs highspy and polars.
"""

import statistics
import sys

import highspy
import polars as pl


def solve(path: str, keeps_cuts: bool, seed: int) -> tuple[float, int, float]:
    """The optimum, the nodes and the seconds."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    for option, value in {"mip_rel_gap": 0.0, "threads": 1, "random_seed": seed}.items():
        highs.setOptionValue(option, value)
    highs.readModel(path)
    if not keeps_cuts:
        names = highs.getLp().row_names_
        cuts = [row for row, name in enumerate(names) if name.startswith(("cut_", "objective_cut_"))]
        highs.deleteRows(len(cuts), cuts)
    highs.run()
    return highs.getObjectiveValue(), highs.getInfo().mip_node_count, highs.getRunTime()


def main() -> None:
    run, seeds = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 5
    print("instance objective_row cuts; then without and with them: optimum, median nodes and seconds")
    for row in pl.read_parquet(f"{run}/results.parquet").iter_rows(named=True):
        print(row["instance"], row["objective_row"], row["pruned"] - row["guessed"], end="")
        for keeps_cuts in [False, True]:
            solves = [solve(f"{run}/trials/{row['trial_id']}/cuts.lp", keeps_cuts, seed) for seed in range(seeds)]
            optimum, nodes, seconds = (statistics.median(column) for column in zip(*solves, strict=True))
            print(f"; {optimum:g} {nodes:g} {seconds:.2f}", end="")
        print(flush=True)


main()
