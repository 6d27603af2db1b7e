# `init` excludes what is not the product, says so, and never excludes everything.
mkdir -p one/{src,tests,examples,third_party} two/tests
for file in one/src/a one/tests/t one/examples/e one/third_party/v two/tests/t; do
  echo 'int f(int n) { if (n) return 1; return 0; }' >$file.c
done
echo 'all: src/a.o tests/t.o examples/e.o third_party/v.o' >one/Makefile; echo 'all: tests/t.o' >two/Makefile
cd one; lclean init 2>&1 | grep third_party
lclean check --format json | labels '{x["file"] for x in L} == {"src/a.c"}'
cd ../two; lclean init
lclean check --format json | labels '{x["file"] for x in L} == {"tests/t.c"}'
