class Plain:
    def direction(self, gradient: float) -> float:
        return gradient


class Momentum:
    def __init__(self, decay: float) -> None:
        self.decay, self.velocity = decay, 0.0

    def direction(self, gradient: float) -> float:
        self.velocity = self.decay * self.velocity + gradient
        return self.velocity
