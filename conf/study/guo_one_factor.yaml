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
report:
  metrics: gap
  labels: {gap: Ratio}
  figures:
    figure_2a:
      title: "Guo et al., Figure 2(a)"
      axes: n
      series: distribution
      where: "R = 5000 AND mu = 10"
    figure_2b:
      title: "Guo et al., Figure 2(b)"
      axes: n
      series: distribution
      scales: {n: linear}
      where: "R = 5000 AND mu = 10 AND n <= 1000"
    figure_3a: {title: "Guo et al., Figure 3(a)", axes: R, series: distribution, where: "n = 500 AND mu = 10"}
    figure_3b:
      title: "Guo et al., Figure 3(b)"
      axes: R
      series: distribution
      where: "n = 500 AND mu = 10 AND R BETWEEN 1000 AND 10000"
    figure_3c:
      title: "Guo et al., Figure 3(c)"
      axes: R
      series: distribution
      where: "n = 500 AND mu = 10 AND R BETWEEN 10000 AND 100000"
    figure_4a:
      title: "Guo et al., Figure 4(a)"
      axes: mu
      series: distribution
      where: "n = 500 AND R = 5000"
    figure_4b:
      title: "Guo et al., Figure 4(b)"
      axes: mu
      series: distribution
      where: "n = 500 AND R = 5000 AND mu <= 20"
