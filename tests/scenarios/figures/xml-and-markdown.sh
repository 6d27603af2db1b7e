# XML is read back with the figures and the names as they were, and Markdown gets no markup from the source.
name='a<&"b.c'
printf 'int g(const char *s) { return !s; }\nint main(int n, char **v) {\n  if (n > 1 + g("<b>|[x](y)@me")) return 1;\n  if ((n & 1) > 1) return 2;\n  return 0; }\n' >"$name"
config 'criteria = ["bc"]'; lclean cc gcc "$name" -o a; lclean cover -- ./a
for format in cobertura sonar markdown; do lclean report --format $format -o $format; done
python3 - "$name" <<'P'
import sys
from xml.etree.ElementTree import parse
cobertura, sonar = parse("cobertura").getroot(), parse("sonar").getroot()
assert (cobertura.get("branches-covered"), cobertura.get("branches-valid")) == ("2", "3")
unit = cobertura.find("packages/package/classes/class")
assert unit.get("filename") == sonar.find("file").get("path") == sys.argv[1] and sonar.get("version") == "1"
assert unit.find("lines/line[@number='3']").get("condition-coverage") == "50% (1/2)"
lines = {line.get("lineNumber"): line for line in sonar.iter("lineToCover")}
assert [(lines[n].get("coveredBranches"), lines[n].get("branchesToCover")) for n in "34"] == [("1", "2"), ("1", "1")]
P
grep -F '\<b\>\|\[x\]' markdown; refute grep '@me' markdown
