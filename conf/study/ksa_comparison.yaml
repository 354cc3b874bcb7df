# The KSA paper, Table 1: KSA1, KSA2 and two other readings of them, against modified PSW and the optimum
seed: 0
replicates: 50
factors:
  n: [3, 4, 5, 6, 7, 8, 9, 10, 11, 15, 20, 25, 30, 40, 50, 65, 70, 80, 90, 100]
  latest_release: [49, 24]  # The paper states 49; its table fits 24.
inputs:
  jobs: {_target_: solvers.flowtime.ksa_jobs}
solvers:
  branch_and_bound: {_target_: solvers.flowtime.spt_branch_and_bound, time_limit: 30}
  mpsw: {_target_: solvers.flowtime.mpsw}
  ksa1: {_target_: solvers.flowtime.ksa1}
  ksa2: {_target_: solvers.flowtime.ksa2}
  ksa1_previous: {_target_: solvers.flowtime.ksa1, against: previous}
  ksa2_previous: {_target_: solvers.flowtime.ksa2, against: previous}
  ksa_spt: {_target_: solvers.flowtime.ksa_spt}
check: {_target_: solvers.check}
report:
  derived:
    ratio: "objective / min(objective) FILTER (WHERE optimal)"
  metrics: [objective, ratio]
  labels: {ratio: ratio to the optimum}
  compare_by: [latest_release, n]  # The paper's Tables 2, 4 and 5.
  figures:
    figure_1: {title: "The KSA paper, Figure 1", axes: n, metric: ratio, where: "latest_release = 49"}
    figure_1_closer:
      title: Without the rules as printed, and with releases up to 24
      axes: n
      metric: ratio
      where: "latest_release = 24 AND solver NOT IN ('ksa1', 'ksa2')"
  tables:
    table_1: {title: "The KSA paper, Table 1", rows: n, columns: solver, where: "latest_release = 49"}
    table_3: {title: "The KSA paper, Table 3", rows: solver, columns: latest_release, metrics: ratio}
  published: [ksa_comparison, ksa_ratios]
