# A program that may write no file is not killed by the runtime's own writes.
printf '#include <sys/resource.h>\nint main(int n, char **v) { struct rlimit none = {0, 0}; return n ? setrlimit(RLIMIT_FSIZE, &none) : 1; }\n' >m.c
same gcc m.c; covers ./labelled
(ulimit -f 0; ./labelled 2>/dev/null)
