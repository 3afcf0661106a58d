"""Holds a run's answers and its cuts.lp files to SCIP's reading of each instance: check_models.py ROWS RUN.

A cuts.lp is the program as cutsweep read it, with cuts that remove no feasible point. So both
files must give every 0-1 point the same value, or rule it out alike.
"""

import itertools
import json
import math
import re
import sys
from pathlib import Path
from typing import Any

import highspy
import pyscipopt

Point = frozenset[str]


def read(path: str) -> Any:
    model = pyscipopt.Model()
    model.hideOutput()
    # PuLP puts OBJSENSE before NAME, where SCIP does not take it.
    text = re.sub(r"\A(OBJSENSE\n.*\n)(NAME.*\n)", r"\2\1", Path(path).read_text())
    copy = Path("for-scip").with_suffix(Path(path).suffix)
    copy.write_text(text)
    model.readProblem(str(copy))
    return model


def feasible_values(model: Any) -> dict[Point, float]:
    """The objective at each feasible point, which is known by its ones. The tools' continuous variables are 0 or 1."""
    variables = model.getVars()
    values = {}
    for point in itertools.product([0, 1], repeat=len(variables)):
        solution = model.createOrigSol()
        for variable, value in zip(variables, point, strict=True):
            solution[variable] = value
        if model.checkSol(solution, printreason=False, original=True):
            ones = frozenset(variable.name for variable, value in zip(variables, point, strict=True) if value)
            values[ones] = model.getSolObjVal(solution)
        model.freeSol(solution)
    return values


def highs_optimum(path: str) -> float | None:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(path) == highspy.HighsStatus.kOk, path
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return float(highs.getObjectiveValue()) if is_solved else None


def are_equal(one: float | None, other: float | None) -> bool:
    return one is other if one is None or other is None else math.isclose(one, other, abs_tol=1e-5)


def check(row: dict[str, Any], cuts: str) -> None:
    model = read(row["instance"])
    constants = {variable.name for variable in model.getVars() if variable.vtype() == "CONTINUOUS"}
    theirs = {ones - constants: value for ones, value in feasible_values(model).items()}
    ours = {ones - constants: value for ones, value in feasible_values(read(cuts)).items()}
    assert theirs.keys() == ours.keys(), (theirs, ours)
    assert all(are_equal(ours[ones], value) for ones, value in theirs.items()), (theirs, ours)

    best = max if model.getObjectiveSense() == "maximize" else min
    optimum = best(theirs.values(), default=None)
    assert are_equal(row["objective"], optimum) and are_equal(highs_optimum(cuts), optimum), optimum
    assert optimum is None or are_equal(theirs[frozenset(row["ones"].split())], optimum)


def main() -> None:
    rows = [json.loads(line) for line in Path(sys.argv[1]).read_text().splitlines()]
    for row in rows:
        try:
            check(row, f"{sys.argv[2]}/trials/{row['trial_id']}/cuts.lp")
        except Exception as error:
            error.add_note(row["instance"])
            raise
    print(len(rows), "files agree")


main()
