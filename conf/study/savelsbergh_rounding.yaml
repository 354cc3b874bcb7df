# Savelsbergh et al., Tables 3 to 5: schedules rounded from three relaxations, beside the greedy SWPT.
replicates: 10
factors:
  - {dataset: hard, n: [50, 100], p_max: [20, 30], lp: [y_lp, bpp2, x_lp]}
  - {dataset: synthetic1, n: [50, 100], a: [2, 5], lp: [y_lp, bpp2, x_lp],
     p_shape: [uniform, normal, bimodal], w_shape: [uniform, normal, bimodal]}
  - {dataset: synthetic2, n: [50, 100, 200, 500], lp: [y_lp, bpp2],
     p_shape: [uniform, normal, bimodal], w_shape: [uniform, normal, bimodal]}
inputs:
  jobs: {_target_: solvers.weighted.savelsbergh_jobs}
  relaxation: {_target_: solvers.weighted.relax}
solvers:
  by_completion: {_target_: solvers.weighted.by_completion}
  fixed_alpha: {_target_: solvers.weighted.fixed_alpha}
  best_alpha: {_target_: solvers.weighted.best_alpha}
  best_of_5: {_target_: solvers.weighted.k_best_alpha, k: 5}
  swpt: {_target_: solvers.weighted.swpt}
check: {_target_: solvers.check}
report:
  derived:
    ratio_to_best_bound: "objective / max(bound)"
    ratio_to_own_bound: "objective / bound"
    ratio_to_x_lp: "objective / max(bound) FILTER (WHERE lp = 'x_lp')"
    from_x_lp: "max(objective) FILTER (WHERE lp = 'x_lp') OVER (PARTITION BY solver)"
    x_lp_over_y_lp: "CASE WHEN lp = 'y_lp' THEN from_x_lp / objective END"
  metrics: ratio_to_best_bound
  compare: objective
  compare_by: dataset
  figures:
    figure_3:
      title: "Savelsbergh et al., Figure 3"
      metric: ratio_to_own_bound
      where: "dataset = 'synthetic1' AND n = 50 AND a = 2 AND lp = 'y_lp' AND solver <> 'best_of_5'"
    by_dataset: {axes: dataset, where: "lp = 'y_lp' OR lp IS NULL"}
  tables:
    table_3:
      title: "Savelsbergh et al., Table 3"
      rows: [solver, n, a]
      metrics: ratio_to_x_lp
      statistics: [mean, sd, max]
      where: "dataset = 'synthetic1' AND lp = 'y_lp'"
    table_4:
      title: "Savelsbergh et al., Table 4"
      rows: solver
      columns: n
      metrics: x_lp_over_y_lp
      statistics: [mean, sd]
      where: "dataset = 'synthetic1' AND lp = 'y_lp'"
    table_5:
      title: "Savelsbergh et al., Table 5"
      rows: [solver, lp]
      columns: dataset
      statistics: [mean, sd, max]
  published: [savelsbergh_rounding_table3, savelsbergh_rounding_table4, savelsbergh_rounding_table5]
