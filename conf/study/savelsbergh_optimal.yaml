# Savelsbergh et al.'s Optimal set (Table 2): bounds and heuristics beside the optimum of 30 jobs.
# The paper has 20 instances with p_max 5 and 40 with p_max 10. This draws 40 of each.
replicates: 40
factors:
  dataset: optimal
  n: 30
  p_max: [5, 10]
  lp: [y_lp, bpp2, x_lp]
inputs:
  jobs: {_target_: solvers.weighted.savelsbergh_jobs}
  relaxation: {_target_: solvers.weighted.relax}
solvers:
  exact: {_target_: solvers.weighted.exact}
  relax: {_target_: solvers.weighted.relax}
  by_completion: {_target_: solvers.weighted.by_completion}
  fixed_alpha: {_target_: solvers.weighted.fixed_alpha}
  best_alpha: {_target_: solvers.weighted.best_alpha}
  swpt: {_target_: solvers.weighted.swpt}
check: {_target_: solvers.check}
report:
  derived:
    optimum: "min(objective) FILTER (WHERE optimal)"
    shortfall_percent: "100 * (optimum - bound) / bound"
    ratio_to_optimum: "objective / optimum"
  metrics: [ratio_to_optimum, shortfall_percent]
  compare: objective
  figures:
    ratio_to_optimum: {axes: lp}
  tables:
    table_2:
      title: "Savelsbergh et al., Table 2"
      rows: lp
      metrics: shortfall_percent
      where: "solver = 'relax'"
  published: savelsbergh_optimal
