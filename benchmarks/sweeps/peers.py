"""The same calls through other tools: python peers.py joblib|hydra|tune CALLS."""

import os
import sys

from workloads import trivial


def with_joblib(calls: int) -> None:
    from joblib import Parallel, delayed

    Parallel(n_jobs=-1)(delayed(trivial)(i) for i in range(calls))


def with_hydra(calls: int) -> None:
    import hydra

    sys.argv[1:] = ["--multirun", f"+i=range({calls})"]
    hydra.main(version_base="1.3")(lambda config: trivial(config.i))()


def with_tune(calls: int) -> None:
    from sweep.engines.cpus import available_cpus
    from sweep.engines.on_ray.local import local_ray

    # On the same private Ray as ours, so that only Tune's own work differs.
    with local_ray(available_cpus(), {"env_vars": {"PYTHONPATH": os.path.dirname(__file__)}}):
        from ray import tune

        tune.Tuner(
            lambda config: {"value": trivial(config["i"])},
            param_space={"i": tune.grid_search(list(range(calls)))},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(storage_path=os.path.abspath("tune"), verbose=0),
        ).fit()


if __name__ == "__main__":
    {"joblib": with_joblib, "hydra": with_hydra, "tune": with_tune}[sys.argv[1]](int(sys.argv[2]))
