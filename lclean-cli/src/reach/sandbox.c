/* Linked into a test program while lclean confirms it. It ends the process at any system call that could reach a file, a
   process, a device or the network, and it limits time and memory. */
#define _GNU_SOURCE
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "support.h"

#if defined __x86_64__
#define OWN_ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined __aarch64__
#define OWN_ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

#define LOAD(member) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, member))
#define ALLOW_IF(value) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define END_UNLESS(value) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)

enum { MOST_SECONDS = 60, MOST_FLAGS = 1 << 24 };

/* By flag, the last test that has set it. */
static const char **setters;

void __lclean_report(unsigned long flag) {
  if (!support_running || flag >= MOST_FLAGS || setters[flag] == support_running) return;
  setters[flag] = support_running;
  printf("flag %lu\n", flag);
}

static void limit(int resource, rlim_t most) {
  struct rlimit both = {most, most};
  setrlimit(resource, &both);
}

/* It runs before any constructor of the user's. */
__attribute__((constructor(0))) static void enter_sandbox(void) {
  static char output[1 << 16];
  struct sock_filter rules[] = {
    LOAD(arch), END_UNLESS(OWN_ARCHITECTURE), LOAD(nr),
    ALLOW_IF(SYS_mmap), ALLOW_IF(SYS_munmap), ALLOW_IF(SYS_mremap), ALLOW_IF(SYS_mprotect), ALLOW_IF(SYS_madvise),
    ALLOW_IF(SYS_brk), ALLOW_IF(SYS_futex), ALLOW_IF(SYS_getpid), ALLOW_IF(SYS_gettid), ALLOW_IF(SYS_getrandom),
    ALLOW_IF(SYS_sigaltstack), ALLOW_IF(SYS_rt_sigprocmask), ALLOW_IF(SYS_clock_gettime), ALLOW_IF(SYS_exit_group),
    ALLOW_IF(SYS_setitimer), ALLOW_IF(SYS_rt_sigaction), ALLOW_IF(SYS_rt_sigreturn),
    END_UNLESS(SYS_write), LOAD(args[0]), ALLOW_IF(STDOUT_FILENO), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
  };
  struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  setvbuf(stdout, output, _IOFBF, sizeof output);
  limit(RLIMIT_CORE, 0);
  limit(RLIMIT_CPU, MOST_SECONDS);
  /* AddressSanitizer reserves terabytes, so there only the support code limits memory. */
  if (!getenv("ASAN_OPTIONS")) {
    limit(RLIMIT_AS, (rlim_t)8 << 30);
    setters = calloc(MOST_FLAGS, sizeof *setters);
  }
  alarm(MOST_SECONDS);
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) _exit(1);
  puts("sandboxed");
  fflush(stdout);
}
