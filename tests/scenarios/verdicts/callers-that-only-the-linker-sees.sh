# An object in a linker option, a second name from the linker, and included assembly may each call `f`.
printf 'int f(int n) { if (n) return 1; return 0; }\nint main(void) { return f(0); }\n' >a.c; config 'world = "closed"'
echo 'int f(int); int g(void) { return f(1); }' >e.c; gcc -c e.c
record gcc a.c -o a; dead a.c 1
for option in -Wl,e.o -Wl,--defsym=other=f; do
  record gcc a.c $option -o a; live a.c 1
  rm compile_commands.json; lclean clean; lclean cc gcc a.c $option -o a; lclean cover -- ./a 2>&1 | grep 'using the open world'
done
echo >go.inc; echo '__asm__(".include \"go.inc\"");' >>a.c; record gcc a.c -o a; live a.c 1
