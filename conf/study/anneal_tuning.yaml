# A race that tunes due_date.anneal, under a cap of 10,000 trials for each call.
replicates: 200
factors:
  n: [50, 100]
  acceptance: {uniform: [0.51, 0.99]}
  delta: {loguniform: [0.01, 10]}
  chain_length: {loguniform: [10, 2000], round: true}
inputs:
  jobs: {_target_: solvers.due_date.diamond_jobs}
solvers:
  anneal: {_target_: solvers.due_date.anneal, most_trials: 10000}
check: {_target_: solvers.check}
race:
  metric: objective
  over: [acceptance, delta, chain_length]
  budget: 3000
  current: {}  # the function's defaults
