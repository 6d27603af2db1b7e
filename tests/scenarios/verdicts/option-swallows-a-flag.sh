# The value of an option that lclean does not know must not cost the flag after it.
echo 'int high(char c) { if (c > 127) return 1; return 0; }' >m.c
config; lclean record -- clang-19 -fdebug-compilation-dir . -funsigned-char -c m.c
live m.c 1
record clang-19 -fdebug-compilation-dir . -c m.c
dead m.c 1
# A flag counts wherever the driver finds it.
echo 'int f(int *p) { int v = *p; if (!p) return 0; return v; }' >m.c; dead m.c 1
echo -fno-delete-null-pointer-checks >x.cfg; record clang-19 --config ./x.cfg -c m.c
live m.c 1
record gcc -fcheck-new -c m.c; live m.c 1; lclean | grep -e -fcheck-new
