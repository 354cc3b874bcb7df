# A race for the (n, R) at which modified PSW is furthest from SRPT, in a twentieth of the main job's tasks.
replicates: 10000
factors:
  n: {loguniform: [10, 100000], round: true}
  R: {loguniform: [100, 1000000], round: true}
  mu: 10
inputs:
  jobs: {_target_: solvers.flowtime.guo_jobs}
solvers:
  mpsw: {_target_: solvers.flowtime.mpsw}
check: {_target_: solvers.check}
race: {metric: gap, over: [n, R], budget: 5940, maximize: true, method: t}
