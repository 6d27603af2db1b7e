# gcc obeys a code option that is handed to its preprocessor.
printf 'enum e { A };\nint main(void) { int n = sizeof(enum e);\n  if (n == 1) return 1;\n  return 0; }\n' >a.c
live a.c 3 a.c -- -Wp,-DX,-fshort-enums; live a.c 3 a.c -- -Xpreprocessor -fshort-enums; dead a.c 3 a.c -- -Wp,-DX
same gcc -Wp,-DX,-fshort-enums a.c
