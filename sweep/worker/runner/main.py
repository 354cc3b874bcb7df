"""The process that loads the user's code, and then forks runners or becomes one. Whatever that code does,
only a runner ends."""

import faulthandler
import gc
import os
import resource
import socket
import sys
from multiprocessing.connection import Connection

from sweep.code.fingerprint.kernel_cache import safe_kernel_caches
from sweep.code.shipping.parcel import unpack
from sweep.study.program import Program
from sweep.worker.failures import describe
from sweep.worker.journal import Journal
from sweep.worker.kill_switch import watch
from sweep.worker.live_state import shared_state
from sweep.worker.runner.runner import Runner


def main() -> None:
    requests, switch = map(int, sys.argv[-2:])
    for descriptor in (requests, switch):
        os.set_inheritable(descriptor, False)
    watch(switch)
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    del sys.argv[1:]
    connection = Connection(requests)
    parcel, before = connection.recv(), _what_a_fork_loses()
    with safe_kernel_caches(parcel.kernel_keys):
        try:
            program, warnings = unpack(parcel)
        except BaseException as error:
            connection.send(("failed", describe(error, "the study's modules", os.getcwd())))
            return
        del parcel
        forks = before is not None and before == _what_a_fork_loses()
        connection.send(("ready", (forks, warnings)))
        gc.freeze()  # Later collections need not walk, and so copy, all that was imported.
        gc.enable()
        with socket.socket(fileno=os.dup(requests)) as channel:
            while True:
                scratch, descriptors, _, _ = socket.recv_fds(channel, 4096, 6)
                if not descriptors:
                    return
                if not forks or _fork(connection):
                    break
                for descriptor in descriptors:
                    os.close(descriptor)
        connection.close()
        if forks:
            os.close(switch)
        _serve(program, os.fsdecode(scratch[1:]), descriptors)


def _what_a_fork_loses() -> tuple[int, int] | None:
    """A fork has none of the other threads, and shares each open file's position.

    None if these are not told.
    """
    if sys.platform != "linux":
        return None
    return len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd"))


def _fork(connection: Connection) -> bool:
    """True in the new runner.

    Its parent ends at once, so that the supervisor adopts it and can wait for it.
    """
    sys.stdout.flush()
    reading, writing = os.pipe()
    if (middle := os.fork()) == 0:
        if os.fork():
            os._exit(0)
        os.setsid()
        os.write(writing, b"%d" % os.getpid())
    os.close(writing)
    if middle:
        os.waitpid(middle, 0)
        connection.send(int(os.read(reading, 32)))
    os.close(reading)
    return not middle


def _serve(program: Program, scratch: str, descriptors: list[int]) -> None:
    orders, switch, state_file, journal_file, faults, output = descriptors
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    for number in (1, 2):
        os.dup2(output, number)
    watch(switch)
    faulthandler.enable(faults, all_threads=False)
    connection, live = Connection(orders), shared_state(state_file)
    try:
        journal, runner = Journal(journal_file, live), Runner(program, live, scratch)
    except BaseException as error:
        connection.send(("failed", describe(error, "the study's modules", os.getcwd())))
        return
    with runner.active():
        while not runner.worn_out:
            batch, start, fatal = connection.recv()
            runner.run(batch, journal, start, fatal)
            connection.send(("retired" if runner.worn_out else "idle", list(runner.warnings.values())))
