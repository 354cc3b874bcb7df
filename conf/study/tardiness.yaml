# Weighted tardiness on instances like OR-Library's: two rules and a local search, beside the optimum.
replicates: 5
factors:
  n: 40
  tardiness: [0.2, 0.4, 0.6, 0.8, 1.0]
  spread: [0.2, 0.6, 1.0]
inputs:
  jobs: {_target_: solvers.tardiness.potts_jobs}
solvers:
  edd: {_target_: solvers.tardiness.edd}
  atc: {_target_: solvers.tardiness.atc}
  local_search: {_target_: solvers.tardiness.local_search}
  exact: {_target_: solvers.tardiness.exact}
check: {_target_: solvers.check}
report:
  derived:
    excess: "objective - min(objective) FILTER (WHERE optimal)"  # No ratio, since the optimum is often 0.
  metrics: excess
  labels: {excess: cost above the optimum}
  compare: objective
