# A sanitizer must find nothing in the runtime.
cat >t.c <<'C'
#include <pthread.h>
static void *work(void *p) { if (p) return p; return 0; }
int main(void) { pthread_t a, b; pthread_create(&a, 0, work, 0); pthread_create(&b, 0, work, 0); pthread_join(a, 0); return pthread_join(b, 0); }
C
same gcc -fsanitize=thread t.c
for sanitizer in thread memory address,undefined; do same clang-19 -fsanitize=$sanitizer -fno-sanitize-recover=all t.c; done
covers ./labelled
