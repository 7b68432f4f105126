"""Running the command in this process, and in others that can be killed."""

import errno
import multiprocessing
import os
import signal
import socket
import sys
import time

from jaxres.cli import main


def status_of(*arguments):
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def free_address():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{listener.getsockname()[1]}"


class Launched:
    """The command in a new process. It is forked from one that has imported JAX but not started it, to save time.

    `fault` is ("kill" or "full", part of a file's name, how many such writes succeed first).
    """

    def __init__(self, home, *arguments, devices=1, fault=None, **environment):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(
            ["jaxres.workflow.resuming", "jaxres.workflow.running", "jaxres.study", "filelock", "pytest"]
        )
        self.log = home / f"{time.monotonic_ns()}.log"
        self.process = context.Process(target=_child, args=(self.log, arguments, devices, fault, environment))
        self.process.start()

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert self.process.is_alive(), self.log.read_text()
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def send(self, number):
        os.kill(self.process.pid, number)

    def end(self):
        """The exit status and the output."""
        self.process.join(240)
        self.process.kill()
        return self.process.exitcode, self.log.read_text()


def _child(log, arguments, devices, fault, environment):
    import jax

    from jaxres import report

    output = os.open(log, os.O_WRONLY | os.O_CREAT)
    os.dup2(output, 1), os.dup2(output, 2)
    for name in [name for name in os.environ if name.startswith(("SLURM_", "JAX_COORDINATOR"))]:
        del os.environ[name]
    os.environ.update(environment, JAX_NUM_CPU_DEVICES=str(devices))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", devices)
    jax.config.update("jax_compilation_cache_dir", str(log.parent / "cache"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    report.write_report = lambda saved: None
    if fault:
        _fail_a_write(*fault)
    sys.exit(status_of(*arguments, "--threads", devices))


def _fail_a_write(how, name, successes):
    replace, left = os.replace, [successes]

    def failing(partial, target):
        if name in os.path.basename(target):
            left[0] -= 1
            if left[0] < 0:
                os.truncate(partial, os.path.getsize(partial) // 2)
                if how == "kill":
                    os.kill(os.getpid(), signal.SIGKILL)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(partial, target)

    os.replace = failing
