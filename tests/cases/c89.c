// flags: -std=gnu89
// Old-style definitions and implicit declarations.
static narrow(c, f) char c; float f; {
  if (c > 127) {} /* dead */
  if (c == 1) {} /* live */
  if (f == 1.5) {} /* live */
  return c;
}

int decays(a) int a[4]; {
  a++;
  if (a[0] == 2) {} /* live */
  return 0;
}

main(argc, argv) char **argv; {
  int values[4];
  values[1] = atoi(argv[1]);
  narrow(257, 1.5);
  return decays(values);
}
