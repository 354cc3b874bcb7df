# Diamond's Table 2.1: local search, annealing and the approximate dynamic program, beside the optimum.
# The quantum is a share of the mean processing time. The thesis has 10 instances for each n.
replicates: 100
factors:
  n: [20, 50, 100]
  quantum: [0.5, 0.2, 0.06, 0.01]
inputs:
  jobs: {_target_: solvers.due_date.diamond_jobs}
solvers:
  local_search: {_target_: solvers.due_date.local_search}
  anneal: {_target_: solvers.due_date.anneal}
  approximate_dp: {_target_: solvers.due_date.approximate_dp, relative: true}
  exact: {_target_: solvers.due_date.exact}
check: {_target_: solvers.check}
report:
  derived:
    # The thesis measures every method against the bound of its finest dynamic program.
    finest_bound: "max(bound) FILTER (WHERE quantum = CASE WHEN n = 100 THEN 0.06 ELSE 0.01 END)"
    error_bound: "objective / finest_bound - 1"
    true_error: "objective / min(objective) FILTER (WHERE optimal) - 1"
  metrics: [error_bound, true_error]
  labels: {error_bound: error bound, true_error: error against the optimum}
  compare: objective
  figures:
    error_bound: {axes: n, series: [solver, quantum]}
    true_error: {axes: n, series: [solver, quantum], metric: true_error}
  tables:
    table_2_1: {title: "Diamond, Table 2.1", rows: [n, solver, quantum], statistics: [min, max, mean]}
    true_error: {rows: [solver, quantum], columns: n, metrics: true_error}
  published: diamond_annealing_table_2_1
