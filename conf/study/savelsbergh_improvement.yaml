# Savelsbergh et al., Table 6: local improvement by pairs and triples, from each kind of start.
# Up to 100 jobs, every pair and triple is tried. Triples grow as n^3, so larger sets get a reach of 20.
replicates: 10
factors:
  - {dataset: hard, n: [50, 100], p_max: [20, 30], lp: [y_lp, bpp2, x_lp], reach: 100}
  - {dataset: synthetic1, n: [50, 100], a: [2, 5], lp: [y_lp, bpp2, x_lp], reach: 100,
     p_shape: [uniform, normal, bimodal], w_shape: [uniform, normal, bimodal]}
  - {dataset: synthetic2, n: [50, 100], lp: [y_lp, bpp2], reach: 100,
     p_shape: [uniform, normal, bimodal], w_shape: [uniform, normal, bimodal]}
  - {dataset: synthetic2, n: [200, 500], lp: [y_lp, bpp2], reach: 20,
     p_shape: [uniform, normal, bimodal], w_shape: [uniform, normal, bimodal]}
inputs:
  jobs: {_target_: solvers.weighted.savelsbergh_jobs}
  relaxation: {_target_: solvers.weighted.relax}
solvers:
  fixed_alpha: {_target_: solvers.weighted.improve, start: fixed_alpha}
  best_of_5: {_target_: solvers.weighted.improve, start: k_best_alpha, k: 5}
  best_of_20: {_target_: solvers.weighted.improve, start: k_best_alpha, k: 20}
  swpt: {_target_: solvers.weighted.improve, start: swpt, relaxation: y_lp}
  # A short reach would be unfair to a random order, whose jobs must move far.
  random_order: {_target_: solvers.weighted.improve, start: random, relaxation: y_lp, where: "reach >= n"}
  fixed_alpha_sampled: {_target_: solvers.weighted.improve, start: fixed_alpha, moves: sampled_pairs, reach: null}
  # Exchanges of neighbours alone, to set beside the paper's figures, which gain less than ours.
  fixed_alpha_adjacent: {_target_: solvers.weighted.improve, start: fixed_alpha, moves: pairs, reach: 1}
  swpt_adjacent: {_target_: solvers.weighted.improve, start: swpt, relaxation: y_lp, moves: pairs, reach: 1}
check: {_target_: solvers.check}
report:
  derived:
    ratio_to_best_bound: "objective / max(bound)"
  metrics: ratio_to_best_bound
  compare: objective
  figures:
    by_dataset: {axes: dataset, where: "lp = 'y_lp' OR lp IS NULL"}
  tables:
    table_6:
      title: "Savelsbergh et al., Table 6"
      rows: [solver, lp]
      columns: dataset
      statistics: [mean, sd, max]
  published: savelsbergh_improvement
