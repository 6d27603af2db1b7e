// skips: atomic_vla unknown_attribute
/* Forms of C that libclang shows in unexpected ways. */
int snprintf(char *, unsigned long, const char *, ...);
void attributed_loop(void) { int i = 10;
  [[clang::likely]] for (i = 0; i < 3; i++) {
    if (i == 1) {} /* live */
    if (i == 10) {} /* dead */
  }
}
void atomic_vla(int n) { int m = n; _Atomic(int (*)[n++]) p = 0; (void)p;
  if (m != n) {} /* any */
}
void plain_vla(int n) { int m = n, a[n]; (void)a;
  if (m != n) {} /* dead */
}
void chosen_string(void) { char a[4] = __builtin_choose_expr(1, "abc", "def");
  a[0] = 'x'; snprintf(a, 4, "%d", 5);
  if (a[0] == '5') {} /* live */
}
void function_parameter(int callback(int)) { __auto_type q = &callback;
  if (!q[0]) {} /* live */
  if (!q) {} /* dead */
}
struct pair { int a, b; };
void reads_itself(void) { int n = 0;
again: ;
  struct pair x = { n ? x.a + 1 : 0, 5 }, y = { n };
  if (x.a == 2) {} /* any */
  if (y.b) {} /* dead */
  if (++n < 4) goto again;
}
void unknown_attribute(void) { int n __attribute__((made_up)) = 1;
  if (n == 2) {} /* any */
}
#pragma made_up for another compiler
void ignored_pragma(void) { int n __attribute__((unused)) = 1;
  if (n == 2) {} /* dead */
}
int main(void) {
  attributed_loop(), atomic_vla(2), plain_vla(2), chosen_string(), function_parameter(0), reads_itself();
  unknown_attribute(), ignored_pragma();
}
