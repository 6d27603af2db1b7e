# An accepted finding stays accepted in another file and under another name. A copy of it is new.
body='(unsigned n) { n &= 3; if (n > 3) return 1; return 0; }'
echo "int old$body" >a.c; echo 'int other;' >b.c
config 'deny = ["dead-code"]'; record gcc -c a.c b.c; lclean baseline
echo 'int other;' >a.c; echo "int moved$body" >b.c
lclean check
echo "int copied$body" >>b.c
refute lclean check
