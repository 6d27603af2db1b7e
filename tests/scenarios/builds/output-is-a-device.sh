# An output that is no file is left to the compiler, and written once.
echo 'int f(int x) { if (x) return 1; return 0; }' >t.c; config
[[ $(lclean cc clang-19 -c t.c -o - | cksum) == "$(clang-19 -c t.c -o - | cksum)" ]]
# A private node stands in for /dev/null.
if is_root; then mknod null c 1 3; lclean cc gcc -c t.c -o null; [[ -c null ]]; fi
[[ ! -e .lclean ]]; lclean cc gcc -c t.c -o t.o; [[ -e .lclean/units ]]
