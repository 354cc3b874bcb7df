# Guo et al. (2004), Figures 2 to 4: modified PSW's gap as n, R and mu vary one at a time
seed: 0
replicates: 100
factors:
  # Each factor runs over the levels of the paper's Table 1, and then over the ranges that its figures magnify.
  - n: [10, 50, 100, 500, 1000, 5000, 10000, 50000, 100000]
    R: 5000
    mu: 10
    distribution: [exponential, uniform]
  - n: {linspace: [100, 1000, 10]}
    R: 5000
    mu: 10
    distribution: [exponential, uniform]
  - n: 500
    R: [100, 500, 1000, 5000, 10000, 50000, 100000, 500000, 1000000]
    mu: 10
    distribution: [exponential, uniform]
  - n: 500
    R: {linspace: [1000, 10000, 10]}
    mu: 10
    distribution: [exponential, uniform]
  - n: 500
    R: {linspace: [10000, 100000, 10]}
    mu: 10
    distribution: [exponential, uniform]
  - n: 500
    R: 5000
    mu: [1, 5, 10, 50, 100, 500, 1000, 5000, 10000]
    distribution: [exponential, uniform]
  - n: 500
    R: 5000
    mu: {linspace: [1, 20, 20]}
    distribution: [exponential, uniform]
inputs:
  jobs: {_target_: solvers.flowtime.guo_jobs}
solvers:
  mpsw: {_target_: solvers.flowtime.mpsw}
check: {_target_: solvers.check}
