# `init` works where make does, also when the Makefile reaches into `..`.
echo 'int lib(int n) { if (n) return 1; return 0; }' >lib.c; mkdir check; cd check
echo 'int lib(int); int main(void) { return lib(0); }' >t.c; printf 't: t.c ../lib.c\n\t$(CC) -o $@ $^\n' >Makefile
lclean init
grep -q 'lib\.c' .lclean/compile_commands.json
[[ ! -e t ]]
# A failed build says why.
printf 't:\n\taclocal-0.1\n' >Makefile
refute lclean init 2>log; grep aclocal-0.1 log
