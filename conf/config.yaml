# What every study file starts from. The study's own keys, and then the command line, override these.
study: guo_surface
seed: 0
replicates: 1
engine: ray
