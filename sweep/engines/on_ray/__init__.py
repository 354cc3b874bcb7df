"""The Ray engine: a private Ray or a cluster, and the workers on it."""
