factors:
  n: 1
  x: [0.5, 1.0]
  options: [{a: 1, b: 2}, {d: 1, c: 2}]
solvers:
  sound: mine.sound
  seeded: mine.seeded
  share: mine.share
  ordered: mine.ordered
  frozen: mine.frozen
  shared: mine.shared
  bound: mine.bound
  record: mine.record
  timed: mine.timed
  rows: mine.rows
keep: [history]
report: false
out: results
