# What version 1 of each format stored still opens whole. Its manifests hold this path, so the files go back there.
home=/tmp/lclean-released-1
exec 9<"$SOURCES/tests/released/1"; flock 9
trap 'rm -rf $home' EXIT; rm -rf $home; cp -r "$SOURCES/tests/released/1" $home; cd $home
mv state .lclean; mv database.json compile_commands.json
lclean report --format json | labels 'len(L) == 8 and sum(x["covered"] for x in L) == 4'
for format in human html sarif lcov csv cobertura sonar markdown; do lclean report --format $format -o out; [[ -s out ]]; done
lclean merge --format json shard0.json shard1.json | labels 'len(L) == 8 and at("a.c", 3)[0]["status"] == "infeasible"'
lclean cover --format json | labels 'at("a.c", 2, "dc", False)[0]["covered"] and not at("a.c", 2)[0]["covered"]'
lclean suite | grep old
lclean check --deny infeasible,dead-code
rm lclean-baseline.toml; refute lclean check
