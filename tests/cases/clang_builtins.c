// Forms of clang that take a place, a type, or an operand that is not evaluated.
// compilers: clang-19
// skips: by_type

static int global;
void by_place(void) {
  int local = 0, untouched = 0;
  *__builtin_addressof(local) = 1;
  *__builtin_addressof(global) = 1;
  if (local) {} /* live */
  if (global) {} /* live */
  if (untouched) {} /* dead */
}
void by_type(void) {
  int chosen = _Generic(int, int: 1, long: 2, default: 3);
  if (chosen == 1) {} /* any */
}
void unevaluated(void) {
  int count = 0;
  (void)__builtin_nondeterministic_value(count++);
  (void)__builtin_os_log_format_buffer_size("%d", count++);
  if (count == 0) {} /* live */
}

int main(void) {
  by_place(), by_type(), unevaluated();
  return 0;
}
