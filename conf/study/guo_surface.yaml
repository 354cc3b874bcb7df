# The main job: Guo et al.'s surface of modified PSW over SRPT, 2376 (n, R) pairs x 50 replicates.
# The paper does not list its 44 x 54 levels, so these are geometric between its extremes.
replicates: 50
factors:
  n: {geomspace: [10, 100000, 44], round: true}
  R: {geomspace: [100, 1000000, 54], round: true}
  mu: 10
inputs:
  jobs: {_target_: solvers.flowtime.guo_jobs}
solvers:
  mpsw: {_target_: solvers.flowtime.mpsw}
check: {_target_: solvers.check}
predict:
  metric: gap
  change: {R: "R * 10 / mu", mu: 10}  # Theorem 1: only R / mu matters.
  ridge: [n, R]
report:
  metrics: gap
  labels: {gap: Ratio}
  figures:
    figure_5: {title: "Guo et al., Figure 5", axes: [n, R], scales: {n: linear, R: linear}}
    figure_6: {title: "Guo et al., Figure 6", axes: [n, R], angles: [-160, -115]}
    figure_7: {title: "Guo et al., Figure 7", axes: [n, R], statistic: sd}
  published: [guo_table3_predicted, guo_table4_predicted]
