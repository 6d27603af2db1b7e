# Both compilations count, although the second overwrites the first one's output.
printf 'int main(void) { unsigned bits = BITS;\n  if (bits > 8) return 1;\n  return 0; }\n' >t.c
config; lclean record -- sh -c 'for n in 8 16; do gcc -DBITS=$n t.c -o t; done'
lclean check --format json | labels 'L and all(x["status"] != "infeasible" for x in L)'
# A later build replaces both.
lclean record -- gcc -DBITS=8 t.c -o t
dead t.c 2
