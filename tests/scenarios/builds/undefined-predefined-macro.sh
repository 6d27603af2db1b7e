# clang must not expand `unix` again in the preprocessed text.
echo 'int f(int unix) { if (unix) return 1; return 0; }' >f.c; config
lclean record -- clang-19 -Uunix -c f.c
lclean check --format json | labels 'len(L) == 4'
lclean cc clang-19 -Uunix -c f.c 2>log; [[ ! -s log ]]
