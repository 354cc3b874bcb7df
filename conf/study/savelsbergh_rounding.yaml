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
