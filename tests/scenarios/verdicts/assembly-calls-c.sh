# A file that is given to `as`, and an object that nothing explains, are code that lclean has not seen.
printf 'int scale(int n) { if (n > 5) return 0; return n; }\nint main(void) { return scale(1); }\n' >main.c
echo '.data' >start.s; config 'world = "closed"'
record sh -c 'gcc -c main.c && gcc main.o'; dead main.c 1
record sh -c 'gcc -c main.c && as start.s -o start.o'; live main.c 1
record sh -c 'gcc -c main.c && gcc main.o start.o'; live main.c 1
record sh -c 'echo "int x;" | gcc main.c -x c -'; live main.c 1
