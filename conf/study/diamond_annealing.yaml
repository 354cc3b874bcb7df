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
