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
report:
  metrics: gap
  compare: objective
  figures:
    figure_8: {title: "Guo et al., Figure 8", axes: range_factor, where: "n = 100 AND solver = 'mpsw'"}
  tables:
    table_2:
      title: "Guo et al., Table 2"
      rows: [n, range_factor]
      metrics: [bound, objective, gap]
      where: "solver = 'mpsw'"
  published: guo_table2
