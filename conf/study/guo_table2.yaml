# Guo et al. (2004), Table 2: modified PSW and the SRPT bound on Chu's instances, beside the optimum
seed: 0
replicates: 30
factors:
  n: [20, 40, 60, 80, 100]
  range_factor: [0.2, 0.6, 1.0, 1.5, 2.0, 3.0]
inputs:
  jobs: {_target_: solvers.flowtime.chu_jobs}
solvers:
  mpsw: {_target_: solvers.flowtime.mpsw}
  exact: {_target_: solvers.flowtime.exact, time_limit: 30}
check: {_target_: solvers.check}
