# A small corner of Guo et al.'s surface that takes seconds.
defaults: [guo_surface, _self_]
replicates: 10
factors:
  n: {geomspace: [10, 1000, 5], round: true}
  R: {geomspace: [100, 10000, 5], round: true}
predict: {ridge: null}
report: {figures: null, published: null}
