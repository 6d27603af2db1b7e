# shellcheck shell=bash
config() { printf '%s\n' 'version = 1' "$@" >lclean.toml; }

# refute COMMAND...: the command must fail.
refute() { if "$@"; then return 1; fi; }

# labels EXPRESSION <JSON: the Python expression must hold. R is the report, L its labels, and at(...) picks from those.
labels() {
  python3 -c '
import json, sys
R = json.load(sys.stdin)
L = R["labels"]
at = lambda file, line, criterion="dc", outcome=True: [x for x in L if (x["file"], x["line"], x["criterion"], x.get("outcome")) == (file, line, criterion, outcome)]
sys.exit(not eval(sys.argv[1]))' "$1"
}

# status FILE LINE TEST [ARGUMENTS OF CHECK...]: the status of the decision's true label must pass the test.
status() { lclean check --criterion dc --format json "${@:4}" | labels "at('$1', $2) and all(x['status'] $3 for x in at('$1', $2))"; }
live() { status "$1" "$2" "!= 'infeasible'" "${@:3}"; }
dead() { status "$1" "$2" "== 'infeasible'" "${@:3}"; }

# record COMMAND...: starts a new database.
record() { rm -f compile_commands.json; lclean record -- "$@"; }

# same COMPILER ARGUMENTS...: instrumented without a warning, the program prints and returns what the plain one does.
same() {
  [[ -e lclean.toml ]] || config
  "$@" -o plain
  lclean cc "$@" -o labelled 2>cc.log
  refute grep 'without instrumentation' cc.log
  [[ $(./plain; echo "$?") == "$(./labelled; echo "$?")" ]]
}

# covers COMMAND...: the command covers some label, and contradicts no verdict.
covers() { lclean cover --format json -- "$@" | labels 'any(x["covered"] for x in L)'; }

repository() {
  git config --global user.email test@example.invalid
  git config --global user.name test
  git init -q -b main "${1:-.}"
}

is_root() { ((EUID == 0)); }
