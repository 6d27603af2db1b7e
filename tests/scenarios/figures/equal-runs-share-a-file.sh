# Many processes leave as many hit files as there are distinct runs.
echo 'int main(int n, char **v) { if (n > 1) return 0; return 0; }' >m.c; config; lclean cc gcc m.c -o m
mkdir hits; for _ in $(seq 50); do LCLEAN_HITS=$PWD/hits ./m; LCLEAN_HITS=$PWD/hits ./m x; done
[[ $(find hits -type f | wc -l) == 2 ]]
lclean cover --fail-under 100 --import hits
