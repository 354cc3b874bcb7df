factors:
  file: {glob: "data/*.txt"}
  k: [1, 2]
solvers:
  scaled: mine.scaled
  tool:
    _target_: sweep.command
    args: [./tool.sh, "{file}", "{k}", "{seed}"]
    patterns: {cost: 'cost: (\d+)', used: 'seed: (\d+)'}
report: false
out: results
