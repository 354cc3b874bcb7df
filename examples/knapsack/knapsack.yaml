# A C program as a solver. Build it first: cc -O2 -o knapsack knapsack.c
replicates: 5
factors:
  n: [10, 100]
  capacity: [200, 1000]
inputs:
  items: {_target_: items.draw}
solvers:
  greedy:
    _target_: sweep.command
    args: [./knapsack, "{items:file}", "{capacity}"]
limits: {seconds: 10}
