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
report:
  metrics: [gap, a_priori]
  labels: {gap: posterior bound, a_priori: a priori bound, per_machine: n / m}
  compare: false  # `due` and `zero_idle` change the problem.
  figures:
    posterior: {axes: per_machine, series: [due, zero_idle], scales: {gap: log}}
    a_priori: {axes: per_machine, series: [due, zero_idle], metric: a_priori}
  tables:
    posterior: {title: "Diamond, Tables 3.1 to 3.4", rows: [due, zero_idle, m], columns: per_machine}
  published:
    - diamond_parallel_table_3_1
    - diamond_parallel_table_3_2
    - diamond_parallel_table_3_3
    - diamond_parallel_table_3_4
    - diamond_parallel_table_3_5
    - diamond_parallel_table_3_6
    - diamond_parallel_table_3_7
    - diamond_parallel_table_3_8
