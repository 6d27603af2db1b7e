# Tests run where the project is not, and their hits are imported. Importing twice changes nothing.
mkdir p; cd p; echo 'int main(int n, char **v) { if (n > 1) return 0; return 0; }' >m.c; config; lclean cc gcc m.c -o ../m
cd ..; mv p away; mkdir one two; LCLEAN_HITS=$PWD/one ./m; LCLEAN_HITS=$PWD/two ./m x; mv away p; cd p
refute lclean cover --fail-under 100 --import ../one
lclean cover --fail-under 100 --import ../one ../two
refute lclean cover --import ../nowhere 2>log; grep nowhere log
