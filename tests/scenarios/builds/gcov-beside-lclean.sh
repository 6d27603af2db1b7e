# --coverage keeps working under `lclean cc`.
echo 'int main(int n, char **v) { if (n > 1) return 1; return 0; }' >m.c; config
lclean cc gcc --coverage -c m.c; lclean cc gcc --coverage m.o -o m; ./m
[[ -e m.gcda ]]
gcov m.c | grep "File 'm.c'"; covers ./m
# The assembler still finds its includes.
mkdir inc; echo .text >inc/x.inc; echo '__asm__(".include \"x.inc\"");' >>m.c
same gcc -Iinc m.c
