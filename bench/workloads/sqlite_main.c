/* Runs each line of a file as SQL on a new database, and prints the rows and the errors. */
#include <stdio.h>

#include "sqlite3.h"

static int print_row(void *unused, int count, char **values, char **names) {
  (void)unused, (void)names;
  for (int i = 0; i < count; i++) printf("%s%c", values[i] ? values[i] : "NULL", i + 1 < count ? '|' : '\n');
  return 0;
}

int main(int argc, char **argv) {
  static char line[4096];
  sqlite3 *database;
  FILE *script = fopen(argv[argc - 1], "r");
  remove("workload.db");
  if (!script || sqlite3_open("workload.db", &database) != SQLITE_OK) return 1;
  while (fgets(line, sizeof line, script))
    if (sqlite3_exec(database, line, print_row, NULL, NULL) != SQLITE_OK) printf("error: %s\n", sqlite3_errmsg(database));
  return sqlite3_close(database);
}
