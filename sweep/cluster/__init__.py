"""Sending a study to a cluster: through the Ray Jobs API, or as a Slurm job."""
