int main(int n, char **v) {
  if (n > 1) return 0;
  if ((n & 1) > 1) return 2;
  return 0; }
