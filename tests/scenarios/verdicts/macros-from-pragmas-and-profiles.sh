# A macro that only a real compilation defines is seen, or the file is refused.
[[ $(uname -m) == x86_64 ]] || exit 0
body='int main(void) {\n#ifdef %s\nint on = 1;\n#else\nint on = 0;\n#endif\nif (on) return 1;\nreturn 0; }\n'
# shellcheck disable=SC2059
write() { printf "$1\n$body" "$2" >m.c; }
config
for name in __SSE4_2__ __nehalem__; do
  write '#pragma GCC target("arch=nehalem")' $name; record gcc -c m.c
  live m.c 8 || { lclean check 2>&1 || true; } | grep "changes .$name"
  lclean cc gcc m.c -o m; refute ./m
done
write '#pragma GCC target("sse4.2")' __AVX2__; dead m.c 8
write '#pragma GCC push_options\n#pragma GCC target("sse4.2")\n#pragma GCC pop_options' __SSE4_2__; dead m.c 10
printf '#define N 1\n#pragma push_macro("N")\n#undef N\n#pragma pop_macro("N")\n#pragma pack(N)\nint x;\n' >p.c
record clang-19 -c p.c; { lclean check 2>&1 || true; } | grep 'cannot expand the macros'
write '' __LLVM_INSTR_PROFILE_GENERATE; record clang-19 -fprofile-instr-generate -c m.c; live m.c 8
record clang-19 -c m.c; dead m.c 8
