/* Preloaded into each process of a build. One whose name suggests a compiler writes to a new file in
   $LCLEAN_RECORD: its folder, its number of arguments, those, and its environment, each ended by a zero byte. */
#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int may_be_compiler(const char *path) {
  const char *slash = strrchr(path, '/');
  const char *name = slash ? slash + 1 : path;
  size_t length = strlen(name);
  int assembles = (length >= 2 && !strcmp(name + length - 2, "as")) || strstr(name, "asm");
  return assembles || strstr(name, "cc") || strstr(name, "clang") || strstr(name, "++") || strstr(name, "c89") || strstr(name, "c99");
}

static void write_call(const char *log, int argc, char **argv) {
  char path[PATH_MAX], folder[PATH_MAX];
  if (snprintf(path, sizeof path, "%s/XXXXXX", log) >= (int)sizeof path || !getcwd(folder, sizeof folder)) return;
  int descriptor = mkstemp(path);
  FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
  if (!file) return;
  fwrite(folder, strlen(folder) + 1, 1, file);
  fprintf(file, "%d%c", argc, 0);
  for (int i = 0; i < argc; i++) fwrite(argv[i], strlen(argv[i]) + 1, 1, file);
  for (char **entry = environ; entry && *entry; entry++)
    if (!strncmp(*entry, "CCC_", 4) || strstr(*entry, "PATH=") || strstr(*entry, "GCC_") || !strncmp(*entry, "SDKROOT=", 8))
      fwrite(*entry, strlen(*entry) + 1, 1, file);
  fclose(file);
}

/* glibc passes the program's arguments to constructors. */
__attribute__((constructor)) static void record(int argc, char **argv) {
  int saved = errno;
  const char *log = getenv("LCLEAN_RECORD");
  if (log && argc > 1 && may_be_compiler(argv[0])) write_call(log, argc, argv);
  errno = saved;
}
