# The lclean-cover target runs the tests under a multi-config generator too.
lclean generate cmake >Lclean.cmake; config
echo 'int main(int n, char **v) { if (n > 1) return 1; return 0; }' >m.c
printf 'cmake_minimum_required(VERSION 3.20)\nproject(p C)\nenable_testing()\ninclude(Lclean.cmake)\nadd_executable(m m.c)\nadd_test(NAME m COMMAND m)\n' >CMakeLists.txt
cmake -S . -B b -G 'Ninja Multi-Config'; cmake --build b --config Debug --target lclean-cover
lclean report --format json | labels 'any(x.get("covered") for x in L)'
cmake -S . -B single; cmake --build single --target lclean-cover
