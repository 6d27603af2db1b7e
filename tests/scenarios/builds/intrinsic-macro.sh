# gcc's intrinsics are macros at -O0. The function is not skipped for that.
printf '#include <emmintrin.h>\nint low(__m128i v, int k) { if (k > 0) v = _mm_slli_si128(v, 2); return _mm_cvtsi128_si32(v); }\n' >s.c
lclean check --format json s.c -- -O0 | labels 'not R["skipped"]'
# Its result is still arbitrary.
echo 'int f(__m128i v) { if (_mm_extract_epi16(v, 1) == 7) return 1; return 0; }' >>s.c
live s.c 3 s.c
