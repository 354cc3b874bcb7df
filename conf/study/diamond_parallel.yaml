# Diamond's Tables 3.1 to 3.8: a priori and posterior error bounds of the position-label algorithm.
# The thesis has one instance in each cell. Its tables start at 2 jobs a machine, or at 3 where due is 0.
replicates: 50
factors:
  m: [2, 5, 10, 15, 20]
  per_machine: [2, 3, 5, 10, 15, 20, 50, 100]
  due: [0.5, 0]
  zero_idle: [false, true]
derived:
  n: "m * per_machine"
where: "per_machine > 2 OR due > 0"
inputs:
  jobs: {_target_: solvers.parallel_due_date.diamond_jobs}
solvers:
  position_labels: {_target_: solvers.parallel_due_date.position_labels}
check: {_target_: solvers.check}
