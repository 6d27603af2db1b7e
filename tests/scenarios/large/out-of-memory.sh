# Under a limit on memory, the run ends with advice and not with a crash.
python3 -c 'for n in range(6000): print(f"int f{n}(int x) {{ return", " && ".join(f"x != {k}" for k in range(7)), "; }")' >a.c
refute bash -c 'ulimit -v 900000; lclean list -j1 --criterion mcc,wm --format json a.c >/dev/null' 2>log
grep 'run out of memory' log; grep 'help: ' log
