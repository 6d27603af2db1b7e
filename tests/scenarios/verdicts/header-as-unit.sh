# A single-header library is compiled with -x c. It is a unit, and it calls on_item(500).
printf 'int on_item(int), tiny_run(void);\n#ifdef IMPL\nint tiny_run(void) { return on_item(500); }\n#endif\n' >tiny.h
printf '#include "tiny.h"\nint on_item(int n) { if (n > 100) return 1; return 0; }\nint main(void) { return on_item(1) + tiny_run(); }\n' >main.c
config 'world = "closed"'; lclean record -- sh -c 'gcc -c main.c && gcc -x c -DIMPL -c tiny.h -o tiny.o'
live main.c 2
# A precompiled header is no code.
echo 'int tiny_run(void) { return 0; }' >tiny.c; record sh -c 'gcc -c main.c tiny.c && gcc -x c-header -c tiny.h -o pch.gch'
dead main.c 2
