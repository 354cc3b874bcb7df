# Guo et al. (2004), Table 5: modified PSW's gap with uniform processing times of mean 10
seed: 0
replicates: 50
factors:
  n: [14, 343, 5468, 21341]
  R: [826, 8257, 52988, 108540]
  mu: 10
  distribution: uniform
inputs:
  jobs: {_target_: solvers.flowtime.guo_jobs}
solvers:
  mpsw: {_target_: solvers.flowtime.mpsw}
check: {_target_: solvers.check}
report:
  metrics: gap
  labels: {gap: Ratio}
  figures:
    ratio: {axes: R, series: n}
  tables:
    table_5: {title: "Guo et al., Table 5", rows: n, columns: R}
  published: guo_table5
