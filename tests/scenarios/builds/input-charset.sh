# The text is converted once.
printf '#include <stdio.h>\nint main(int n, char **v) { if (n) puts("caf\351"); return 0; }\n' >m.c
same gcc -finput-charset=ISO-8859-1 m.c
echo 'int f(void) { return sizeof "é"; }' >other.c; same gcc -finput-charset=ISO-8859-1 m.c other.c
