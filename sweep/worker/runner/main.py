"""The process that runs the user's code under a supervisor. Whatever that code does, only this one ends."""

import faulthandler
import gc
import os
import resource
import sys
from multiprocessing.connection import Connection

from sweep.code.shipping.parcel import unpack
from sweep.worker.failures import describe
from sweep.worker.journal import recorder
from sweep.worker.kill_switch import watch
from sweep.worker.live_state import shared_state
from sweep.worker.runner.runner import Runner


def main() -> None:
    descriptors = orders, switch, state_file, journal, faults = [int(text) for text in sys.argv[-5:]]
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    watch(switch)
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    faulthandler.enable(faults, all_threads=False)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    del sys.argv[1:]
    connection = Connection(orders)
    live = shared_state(state_file)
    try:
        runner = Runner(unpack(connection.recv()), live, enforce_limits=True)
    except BaseException as error:
        connection.send(("failed", describe(error, "the study's modules", os.getcwd())))
        return

    gc.freeze()  # Later collections need not walk all that was imported.
    with runner.timing():
        while not runner.worn_out:
            batch, start, fatal = connection.recv()
            runner.run(batch, recorder(journal, live), start, fatal)
            connection.send(("retired" if runner.worn_out else "idle", runner.warning))
