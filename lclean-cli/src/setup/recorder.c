/* Preloaded into each process of a build. One whose name suggests a compiler writes its folder and its arguments to a
   new file in $LCLEAN_RECORD. */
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
  return strstr(name, "cc") || strstr(name, "clang") || strstr(name, "++") || strstr(name, "c89") || strstr(name, "c99");
}

static void write_call(const char *log, int argc, char **argv) {
  char path[PATH_MAX], folder[PATH_MAX];
  if (snprintf(path, sizeof path, "%s/XXXXXX", log) >= (int)sizeof path || !getcwd(folder, sizeof folder)) return;
  int descriptor = mkstemp(path);
  FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
  if (!file) return;
  fwrite(folder, strlen(folder) + 1, 1, file);
  for (int i = 0; i < argc; i++) fwrite(argv[i], strlen(argv[i]) + 1, 1, file);
  fclose(file);
}

/* glibc passes the program's arguments to constructors. */
__attribute__((constructor)) static void record(int argc, char **argv) {
  int saved = errno;
  const char *log = getenv("LCLEAN_RECORD");
  if (log && argc > 1 && may_be_compiler(argv[0])) write_call(log, argc, argv);
  errno = saved;
}
