# The Makefile's PATH makes `cc` an ARM compiler, whose char is unsigned.
mkdir tools; ln -s "$(command -v arm-none-eabi-gcc)" tools/cc
printf 'export PATH := $(CURDIR)/tools:$(PATH)\nf.o: f.c\n\tcc -c f.c\n' >Makefile
echo 'int high(char c) { if (c > 127) return 1; return 0; }' >f.c
config; lclean record -- make
live f.c 1
rm tools/cc f.o; record make
dead f.c 1
# The build's environment is kept too.
mkdir inc; echo '#define char unsigned char' >inc/x.h; sed -i '1i#include <x.h>' f.c
record env CPATH=inc cc -c f.c
live f.c 2
