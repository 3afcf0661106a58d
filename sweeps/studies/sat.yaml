# Two SAT solvers as they are; needs minisat and cadical
# Cost: 1 core-second. Needs: apt install minisat cadical.
pipeline: command
command: ["{solver}", "{instance}"]
parameters:
  solver: [minisat, cadical]
  instance: {glob: "formulas/*.cnf"}
ok_exit_codes: [10, 20]
metrics:
  conflicts: {regex: '^(?:c )?conflicts\s*:\s+(\d+)'}
  answer: {regex: '^(?:s )?((?:UN)?SATISFIABLE)'}
limits: {time: 1m}
report:
  - {type: table, rows: [solver, instance], metrics: [answer, conflicts, wall_seconds]}
  - {type: comparison, baseline: {solver: minisat}, instances: instance, metrics: conflicts}
