# Code that only a case under `#if` leads to is a matter of configuration. Without the `#if` it is dead code.
printf 'int f(int n) {\n  switch (n) {\n#if MORE\n  case 1: break;\n#endif\n  default: return 0; }\n  if (n > 1) return 1;\n  return 2; }\n' >a.c
kinds() { lclean check --format json a.c | labels "[f['kind'] for f in R['findings']] == ['$1']"; }
kinds configuration; sed -i 3,5d a.c; kinds dead-code
