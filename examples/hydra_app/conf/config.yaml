defaults:
  - optimizer: plain
  - _self_
lr: 0.1
steps: 20
