# What the install and service checks are written in. Each check prints a line, and the first that fails ends the run.
set -euo pipefail

fail() {
  echo "not ok: $*" >&2
  exit 1
}

# says PATTERN COMMAND...: the command succeeds, and its output matches.
says() {
  local pattern=$1 output
  shift
  output=$("$@" 2>&1) || fail "$* exited with $?: $output"
  grep -qE -- "$pattern" <<<"$output" || fail "$* did not say /$pattern/: $output"
  echo "ok: ${*:1:7} says /$pattern/"
}

# refuses PATTERN COMMAND...: the command fails, and its output matches.
refuses() {
  local pattern=$1 output
  shift
  if output=$("$@" 2>&1); then fail "$* succeeded: $output"; fi
  grep -qE -- "$pattern" <<<"$output" || fail "$* did not say /$pattern/: $output"
  echo "ok: ${*:1:7} refuses with /$pattern/"
}

# soon PATTERN COMMAND...: like `says`, within a minute.
soon() {
  local deadline=$((SECONDS + 60)) output
  until output=$("${@:2}" 2>&1) && grep -qE -- "$1" <<<"$output"; do
    ((SECONDS < deadline)) || fail "${*:2} never said /$1/: $output"
    sleep 0.2
  done
  echo "ok: ${*:2:7} comes to say /$1/"
}

# field NAME: that field of the JSON on standard input.
field() {
  node -p 'JSON.parse(fs.readFileSync(0, "utf8"))[process.argv[1]]' "$1"
}
