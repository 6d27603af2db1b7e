# A macro that only a real compilation defines is seen, or the file is refused.
[[ $(uname -m) == x86_64 ]] || exit 0
body='int main(void) {\n#ifdef %s\nint on = 1;\n#else\nint on = 0;\n#endif\nif (on) return 1;\nreturn 0; }\n'
# shellcheck disable=SC2059
write() { printf "$1\n$body" "$2" >m.c; }
config
write '#pragma GCC target("sse4.2")' __SSE4_2__; record gcc -c m.c
live m.c 8 || { lclean check 2>&1 || true; } | grep 'changes .__SSE4_2__'
lclean cc gcc m.c -o m; refute ./m
write '#pragma GCC target("sse4.2")' __AVX2__; dead m.c 8
write '' __LLVM_INSTR_PROFILE_GENERATE; record clang-19 -fprofile-instr-generate -c m.c; live m.c 8
record clang-19 -c m.c; dead m.c 8
