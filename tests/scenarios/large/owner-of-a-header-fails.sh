# If the first unit with a header cannot be read, the header's labels are still there, without verdicts.
echo 'static inline int f(unsigned char c) { if (c > 300) return 1; return 0; }' >h.h
echo '#include "h.h"' | tee a.c >b.c; config; record gcc -c a.c b.c; echo 'int broken(' >>a.c
refute lclean check --format json -o r.json
labels 'at("h.h", 1) and all(x["status"] == "kept" for x in L)' <r.json
