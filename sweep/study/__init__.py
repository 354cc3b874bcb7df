"""From a Hydra config to a validated study, its lazy grid, and the identity of its tasks."""
