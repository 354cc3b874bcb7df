"""The process that runs the user's code under a supervisor. Whatever that code does, only this one ends."""

import faulthandler
import gc
import os
import resource
import sys
from multiprocessing.connection import Connection

from sweep.code.fingerprint.kernel_cache import safe_kernel_caches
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
    parcel, scratch = connection.recv()
    with safe_kernel_caches(parcel.kernel_keys):
        try:
            program, warnings = unpack(parcel)
            runner = Runner(program, live, scratch)
        except BaseException as error:
            connection.send(("failed", describe(error, "the study's modules", os.getcwd())))
            return
        del parcel
        gc.freeze()  # Later collections need not walk all that was imported.
        with runner.active():
            while not runner.worn_out:
                batch, start, fatal = connection.recv()
                runner.run(batch, recorder(journal, live), start, fatal)
                connection.send(
                    ("retired" if runner.worn_out else "idle", [*warnings, *runner.warnings.values()])
                )
