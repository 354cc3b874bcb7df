"""External programs as solvers, inputs and checks."""
