_target_: optimizers.Momentum
decay: 0.5
