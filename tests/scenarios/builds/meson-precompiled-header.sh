# Meson puts only the .gch on the include path.
mkdir pch; echo '#include <stdio.h>' >pch/all.h
echo 'int main(int n, char **v) { if (n > 1) puts(v[1]); return 0; }' >m.c
printf "project('p', 'c')\nexecutable('m', 'm.c', c_pch: 'pch/all.h')\n" >meson.build
lclean init; lclean check --format json | labels 'len(L) == 4'
CC="lclean cc gcc" meson setup labelled; ninja -C labelled
covers labelled/m
