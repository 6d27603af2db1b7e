/* Runs one Lua script. The corpus has Lua's library but not its interpreter. */
#include <stdio.h>

#include "lauxlib.h"
#include "lualib.h"

int main(int argc, char **argv) {
  lua_State *state = luaL_newstate();
  luaL_openlibs(state);
  int failed = luaL_dofile(state, argv[argc - 1]);
  if (failed) printf("error: %s\n", lua_tostring(state, -1));
  lua_close(state);
  return 0;
}
