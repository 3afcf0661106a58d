"""Solves each LP file with SCIP on one thread, and prints its CPU seconds and its optimum."""

import sys
import time

from pyscipopt import Model

for path in sys.argv[1:]:
    model = Model()
    model.hideOutput()
    model.readProblem(path)
    started = time.process_time()
    model.optimize()
    assert model.getStatus() == "optimal"
    print(time.process_time() - started, model.getObjVal())
