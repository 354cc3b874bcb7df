_target_: optimizers.Plain
