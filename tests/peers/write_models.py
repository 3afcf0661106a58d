"""Writes seeded random 0-1 programs with Pyomo, PuLP, HiGHS and SCIP: write_models.py FOLDER FIRST_SEED COUNT."""

import random
import re
import sys
from dataclasses import dataclass
from pathlib import Path

import highspy
import pulp
import pyomo.environ as pyomo
import pyscipopt

NAMES = ["a", "b2", "x_1", "name", "obj", "rhs", "e", "cost", "item7", "y", "z", "pick", "open", "w"]


@dataclass
class Row:
    coefficients: list[float]
    lower: float | None
    upper: float | None


@dataclass
class Program:
    names: list[str]
    maximize: bool
    costs: list[float]
    constant: float
    rows: list[Row]
    fixed: dict[int, int]


def draw(seed: int) -> Program:
    """Most are feasible. They have equalities, ranges, fixed and unused variables, and constants."""
    rng = random.Random(seed)
    names = rng.sample(NAMES, rng.randint(4, 7))
    planted = [rng.randint(0, 1) for _ in names]

    def coefficients(scale: float) -> list[float]:
        return [scale * rng.choice([0, 1, -1, rng.randint(-30, 30), rng.randint(-99, 99) / 4]) for _ in names]

    rows = []
    for _ in range(rng.randint(1, 5)):
        row = coefficients(rng.choice([1, 1, 1024, 1 / 64]))
        row[rng.randrange(len(row))] = 2
        activity = sum(value * one for value, one in zip(row, planted, strict=True)) + (rng.random() < 0.05)
        below, above = activity - rng.randint(0, 20), activity + rng.randint(1, 20)
        rows.append(Row(row, *rng.choice([(None, above), (below, None), (below, above), (activity, activity)])))
    costs = coefficients(1)
    costs[0] = 3
    fixed = {index: planted[index] for index in range(1, len(names)) if rng.random() < 0.1}
    return Program(names, rng.random() < 0.5, costs, rng.choice([0, 100, -2.5]), rows, fixed)


def with_pyomo(program: Program, stem: str) -> None:
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(program.names, domain=pyomo.Binary)
    variables = [model.x[name] for name in program.names]
    for index, value in program.fixed.items():
        variables[index].setlb(value)
        variables[index].setub(value)

    def total(coefficients: list[float]) -> object:
        return sum(value * x for value, x in zip(coefficients, variables, strict=True))

    sense = pyomo.maximize if program.maximize else pyomo.minimize
    model.goal = pyomo.Objective(expr=pyomo.quicksum([total(program.costs), program.constant]), sense=sense)
    model.rows = pyomo.ConstraintList()
    for row in program.rows:
        model.rows.add((row.lower, total(row.coefficients), row.upper))
    for extension in ["lp", "mps"]:
        model.write(f"{stem}-pyomo.{extension}")
        model.write(f"{stem}-pyomo-named.{extension}", io_options={"symbolic_solver_labels": True})


def with_pulp(program: Program, stem: str) -> None:
    problem = pulp.LpProblem("random", pulp.LpMaximize if program.maximize else pulp.LpMinimize)
    variables = [problem.add_variable(name, cat=pulp.LpBinary) for name in program.names]
    for index, value in program.fixed.items():
        variables[index].bounds(value, value)
    problem += pulp.lpDot(program.costs, variables) + program.constant
    for row in program.rows:
        total = pulp.lpDot(row.coefficients, variables)
        if row.lower == row.upper:
            problem += total == row.lower
            continue
        if row.lower is not None:
            problem += total >= row.lower
        if row.upper is not None:
            problem += total <= row.upper
    problem.writeLP(f"{stem}-pulp.lp")
    # Otherwise it gives the sense in a comment, which SCIP passes over.
    problem.writeMPS(f"{stem}-pulp.mps", with_objsense=True)


def with_highs(program: Program, stem: str) -> None:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    for index, (name, cost) in enumerate(zip(program.names, program.costs, strict=True)):
        least, most = program.fixed.get(index, 0), program.fixed.get(index, 1)
        highs.addVariable(least, most, cost, highspy.HighsVarType.kInteger, name)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if program.maximize else highspy.ObjSense.kMinimize)
    highs.changeObjectiveOffset(program.constant)
    count = len(program.names)
    for row in program.rows:
        lower = -highspy.kHighsInf if row.lower is None else row.lower
        upper = highspy.kHighsInf if row.upper is None else row.upper
        highs.addRow(lower, upper, count, list(range(count)), row.coefficients)
    for extension in ["lp", "mps"]:
        highs.writeModel(f"{stem}-highs.{extension}")


def with_scip(stem: str) -> None:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(f"{stem}-highs.mps")
    for extension in ["lp", "mps", "opb"]:
        model.writeProblem(f"{stem}-scip.{extension}", genericnames=True, verbose=False)
    # Its comments on the objective's scale are no part of the format, but it would read them back.
    opb = Path(f"{stem}-scip.opb")
    opb.write_text(re.sub(r"\* +Obj\..*\n", "", opb.read_text()))


def main() -> None:
    folder, first, count = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    folder.mkdir()
    for seed in range(first, first + count):
        program, stem = draw(seed), str(folder / f"{seed:04}")
        with_pyomo(program, stem)
        with_pulp(program, stem)
        with_highs(program, stem)
        with_scip(stem)


main()
