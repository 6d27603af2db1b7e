// flags: -fopenmp-simd
// plain: mutants
// skips: reduced
/* The pragma counts although `_OPENMP` is not defined. */
void reduced(void) { int s = 1;
#pragma omp simd reduction(|:s)
  for (int i = 0; i < 8; i++) {
    if (s == 0) {} /* any */
    s |= 2;
  }
}
int main(void) { int s = 1;
  reduced();
  for (int i = 0; i < 8; i++) {
    if (s == 0) {} /* dead */
    s |= 2;
  }
}
