# The runtime must not depend on a name that ISO C leaves to the program.
printf 'static int syscall(int *r) { if (*r) return 0; return 1; }\nint main(void) { int r = 1; return syscall(&r); }\n' >m.c
same gcc -std=c11 m.c
sed -i 's/^static //' m.c; echo 'int open, mmap, getpid, pthread_atfork, environ;' >>m.c
same gcc -std=c11 -w m.c; covers ./labelled
