# An instrumented expression keeps its exact type.
echo 'int main(int n, char **v) { long long wide = n; __auto_type sum = wide + 1; return _Generic(sum, long long: 0, default: 1); }' >m.c
config 'criteria = ["wm"]'; same gcc m.c
echo 'int g(char c) { __auto_type d = ({ char e = c; e; }); return _Generic(d, char: 0); }' >>m.c; same clang-19 m.c
