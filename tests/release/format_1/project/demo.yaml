seed: 7
replicates: 2
factors:
  m: [1, 2]
  k: [0.5, 2]
  label: é
  path: {glob: "*.txt"}
derived:
  n: "m + 1"
inputs:
  items: {_target_: mine.make}
solvers:
  first: {_target_: mine.first}
  scaled: {_target_: mine.scaled}
keep: [items]
engine: inline
report: false
out: results
