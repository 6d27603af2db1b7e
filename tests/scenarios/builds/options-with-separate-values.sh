# What the compiler accepts, `check` and `lclean cc` accept.
echo 'int f(int n) { if (n) return 1; return 0; }' >m.c; config; touch cfg.h x.cfg
for command in 'gcc --std c11' 'gcc --imacros cfg.h' 'clang-19 --config ./x.cfg' 'clang-19 -mthread-model posix'; do
  rm -f compile_commands.json; lclean record -- $command -O1 -c m.c
  lclean check --format json | labels 'len(L) == 4'
  lclean cc $command -O1 -c m.c
done
# An option without a value takes no input.
cp m.c n.inc; lclean cc gcc -x c -fno-common n.inc -c -o n.o; grep -l n.inc .lclean/units/*
