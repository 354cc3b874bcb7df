# Savelsbergh et al., Table 7: four LP orderings before and after local improvement, beside labour.solve.
# It runs on generated projects. For your own, add: replicates=1 'factors.file={glob:"plant/*.dzn"}'
# With 'factors.workers=[null]' each file keeps its own capacities, as one with several resources must.
replicates: 20
factors:
  file: [null]
  workers: [18, 20, 24, 27]
  improved: [false, true]
inputs:
  jobs: {_target_: solvers.labour.study_project, orders: 6}
  relaxation: {_target_: solvers.labour.x_lp}
solvers:
  by_completion: {_target_: solvers.labour.by_completion}
  fixed_alpha: {_target_: solvers.labour.fixed_alpha}
  best_alpha: {_target_: solvers.labour.best_alpha}
  random_alpha_j: {_target_: solvers.labour.random_alpha_j}
  improve: {_target_: solvers.labour.improve}
  solve: {_target_: solvers.labour.solve, time_limit: 2}
check: {_target_: solvers.check}
report:
  derived:
    over_bound: "1e0 * objective / max(bound) - 1"
  metrics: [over_bound, objective]
  labels: {objective: makespan, over_bound: excess over the best bound}
  compare: objective
  baseline: solve
  figures:
    by_workers: {axes: workers, series: [solver, improved], where: "workers IS NOT NULL"}
  tables:
    table7: {rows: [solver, improved], columns: workers, metrics: [objective, over_bound]}
