"""An ordinary Hydra application, which knows nothing of solver-sweep: descent on a parabola."""

import logging

import hydra
from hydra.utils import instantiate
from omegaconf import DictConfig

log = logging.getLogger(__name__)


@hydra.main(config_path="conf", config_name="config", version_base="1.3")
def main(cfg: DictConfig) -> dict[str, float]:
    optimizer, x = instantiate(cfg.optimizer), 1.0
    for _ in range(cfg.steps):
        x -= cfg.lr * optimizer.direction(2 * x)
    log.info("ended at %g", x)
    return {"loss": x * x}


if __name__ == "__main__":
    main()
