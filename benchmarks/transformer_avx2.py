"""Run a command as if the processor had AVX2 and nothing newer: no AVX-512, VNNI, bfloat16 or AMX.

    python -m benchmarks.transformer_avx2 python -m benchmarks.transformer_speed ...

ONNX Runtime has no setting for this. So Linux is asked to trap the command's own CPUID
instructions (see arch_prctl(2)), and a preloaded handler answers them with those features cleared.
Clock, caches and memory stay this processor's. It needs `cc`, and `cpuid_fault` in /proc/cpuinfo.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

_SOURCE = r"""
#define _GNU_SOURCE
#include <asm/prctl.h>
#include <cpuid.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

enum { CPUID_OPCODE = 0xa20f, CPUID_BYTES = 2, FEATURES_LEAF = 7 };
/* The AVX-512 and AMX bits of subleaf 0. Subleaf 1 has AVX-VNNI, bfloat16 and AVX10. */
static const unsigned NEWER_EBX = 0xdc230000, NEWER_ECX = 0x5842, NEWER_EDX = 0x03c0010c;

static void answer(int number, siginfo_t *info, void *context) {
    greg_t *r = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (*(unsigned short *)r[REG_RIP] != CPUID_OPCODE) {
        signal(SIGSEGV, SIG_DFL);
        return;
    }
    unsigned leaf = r[REG_RAX], subleaf = r[REG_RCX], a, b, c, d;
    syscall(SYS_arch_prctl, ARCH_SET_CPUID, 1);
    __cpuid_count(leaf, subleaf, a, b, c, d);
    syscall(SYS_arch_prctl, ARCH_SET_CPUID, 0);
    if (leaf == FEATURES_LEAF && subleaf == 0) b &= ~NEWER_EBX, c &= ~NEWER_ECX, d &= ~NEWER_EDX;
    if (leaf == FEATURES_LEAF && subleaf == 1) a = d = 0;
    r[REG_RAX] = a, r[REG_RBX] = b, r[REG_RCX] = c, r[REG_RDX] = d;
    r[REG_RIP] += CPUID_BYTES;
}

__attribute__((constructor)) static void start(void) {
    struct sigaction action = {.sa_sigaction = answer, .sa_flags = SA_SIGINFO};
    sigaction(SIGSEGV, &action, NULL);
    if (syscall(SYS_arch_prctl, ARCH_SET_CPUID, 0)) {
        perror("this machine cannot trap CPUID");
        _exit(1);
    }
}
"""


def main() -> None:
    if len(sys.argv) == 1:
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder, "avx2.so"))
        build = "cc", "-O1", "-shared", "-fPIC", "-o", library, "-x", "c", "-"
        subprocess.run(build, input=_SOURCE, text=True, check=True)
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {"LD_PRELOAD": library}))


if __name__ == "__main__":
    main()
