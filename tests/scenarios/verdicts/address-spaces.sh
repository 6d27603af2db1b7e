# Address 0 of another address space can be read, and one number names different cells in two of them.
[[ $(uname -m) == x86_64 ]] || exit 0
cat >m.c <<'C'
long thread(long __seg_fs *p) { long v = *p; if (!p) return 0; return v; }
long plain(long *p) { long v = *p; if (!p) return 0; return v; }
int both(int *p) { *p = 1; *(int __seg_gs *)(unsigned long)p = 2; if (*p == 1) return 1; return 0; }
C
config; record clang-19 -c m.c
live m.c 1; dead m.c 2; live m.c 3
