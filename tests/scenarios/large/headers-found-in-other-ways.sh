# A stored survey ends with a header that a macro names or asks for, with a link that moves, and with new specs.
mkdir -p src inc/board; echo '#define LIMIT 300' >inc/board/c.h; echo '#define HAS_LOCAL __has_include("local.h")' >inc/ask.h
printf '#pragma once\n' >inc/once.h; ln -s once.h inc/link.h; printf '#undef LIMIT\n#define LIMIT 3\n' >inc/low.h
body='int f(unsigned char c) { if (c > LIMIT) return 1; return 0; }'
printf '%s\n' '#define CFG "board/c.h"' '#include CFG' '' '' '' "$body" >src/a.c
printf '%s\n' '#include "ask.h"' '#define LIMIT 300' '#if HAS_LOCAL' '#include "low.h"' '#endif' "$body" >src/b.c
printf '%s\n' '#include "once.h"' '#define LIMIT 300' '#include "link.h"' '' '' "$body" >src/c.c
printf '%s\n' 'enum e { A };' '#define LIMIT (sizeof(enum e) * 100)' '' '' '' "$body" >src/d.c
printf '*cc1:\n+ -fno-short-enums\n' >my.specs; config; record gcc -Iinc -specs=my.specs -c src/?.c; sleep 3
for unit in a b c d; do dead src/$unit.c 6; done
mkdir src/board; echo '#define LIMIT 3' >src/board/c.h; live src/a.c 6
touch src/local.h; live src/b.c 6
ln -sf low.h inc/link.h; live src/c.c 6
sed -i s/fno-short/fshort/ my.specs; live src/d.c 6
