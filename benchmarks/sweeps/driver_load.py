"""The driver's CPU seconds while it feeds workers: python driver_load.py TASKS LARGEST_BATCH."""

import sys
import time
from unittest import mock

from workloads import trivial

import sweep
from sweep.driver.dispatcher import Dispatcher

moments: list[float] = []


def main(tasks: int, largest_batch: int) -> None:
    receive = Dispatcher.receive

    def timed_receive(*arguments: object) -> None:
        moments.append(time.process_time())  # Of all its threads, so Ray's and the writer's count too.
        receive(*arguments)  # type: ignore[arg-type]

    with (
        mock.patch("sweep.driver.queue._LARGEST_BATCH", largest_batch),
        mock.patch.object(Dispatcher, "receive", timed_receive),
    ):
        study = sweep.Study(solvers={"f": trivial}, factors={"i": range(tasks)}, report=False)
        sweep.run(study, out=f"load-{largest_batch}")
    print(moments[-1] - moments[0])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
