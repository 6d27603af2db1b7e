# C++ calls scale(9), so the closed world does not hold for `cover` any more than for `check`.
printf 'int other(int);\nint scale(int n) { if (n > 5) return 0; return n; }\nint main(int n, char **v) { scale(1); return other(n); }\n' >main.c
echo 'extern "C" int scale(int); extern "C" int other(int n) { return n > 1 ? scale(9) : 0; }' >other.cc
config 'world = "closed"'; lclean record -- sh -c 'gcc -c main.c && g++ -c other.cc'
lclean cc gcc -c main.c; lclean cc g++ -c other.cc; gcc main.o other.o
lclean cover --format json -- ./a.out | labels 'at("main.c", 2)[0]["status"] != "infeasible"'
# Without a database, the link shows an object that was built plain.
rm -r compile_commands.json .lclean; lclean cc gcc -c main.c; g++ -c other.cc; lclean cc gcc main.o other.o
lclean cover --format json -- ./a.out | labels 'R["settings"]["world"] == "open"'
echo 'int other(int n) { return 0; }' >other.c; lclean cc gcc -c other.c; lclean cc gcc main.o other.o
lclean cover --format json -- ./a.out | labels 'at("main.c", 2)[0]["status"] == "infeasible"'
