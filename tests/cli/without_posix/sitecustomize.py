"""Takes away, from each Python that starts, what Windows lacks."""

import os
import signal
import socket

_NAMES = {
    signal: "SIGHUP SIGKILL SIGUSR1 SIGUSR2 SIGPIPE SIGALRM alarm pause sigwait pthread_sigmask",
    socket: "AF_UNIX",
    os: "fork getuid geteuid setsid killpg sched_getaffinity mkfifo O_DIRECTORY",
}
for module, names in _NAMES.items():
    for name in names.split():
        delattr(module, name)
