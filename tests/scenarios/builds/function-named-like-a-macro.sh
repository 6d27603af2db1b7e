# A function may have the name of a macro that the compiler predefines.
printf '#undef linux\nint linux(void);\nint main(void) { return linux() ? 1 : 0; }\n' >a.c
printf '#undef linux\nint linux(void) { return 0; }\n' >b.c
same gcc a.c b.c; covers ./labelled
