# A settled unit is not preprocessed again, until a header changes, is shadowed, or appears where the code looks for it.
mkdir first second; echo '#define LIMIT 300' >second/limit.h
printf '#include <limit.h>\n#if __has_include("more.h")\n#include "more.h"\n#endif\n' >a.c
echo 'int f(unsigned char c) { if (c > LIMIT) return 1; return 0; }' >>a.c
printf '#include <stdio.h>\n#include <unistd.h>\nint main(int n, char **v) {\n%s }\n' \
  "FILE *log = fopen(\"$PWD/calls\", \"a\"); fputs(\"call\", log); fclose(log); *v = \"gcc\"; return execvp(*v, v);" >../counter.c
gcc ../counter.c -o counting-gcc; config
echo '[{"directory": ".", "file": "a.c", "command": "./counting-gcc -Ifirst -Isecond -Ithird -c a.c"}]' >compile_commands.json
sleep 3; dead a.c 5; rm calls; dead a.c 5; [[ ! -e calls ]]
echo '#define LIMIT 3' >first/limit.h; live a.c 5; rm first/limit.h; dead a.c 5
mkdir third; printf '#undef LIMIT\n#define LIMIT 3\n' >third/more.h; live a.c 5; rm third/more.h; dead a.c 5
mv second/limit.h was.h; echo '#define LIMIT   3' >second/limit.h; touch -r was.h second/limit.h; live a.c 5
