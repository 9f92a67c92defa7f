#!/bin/bash
# Makes test/ops/formats/N, a small home in the built program's database format N, and a backup of it.
# Run it after adding a migration, and never change the folder of a format that has been released.
# Nothing in it is secret: the identity's key is the number 3, and the passphrase is the tests' own.
cd "$(dirname "$0")/../../.."
source .ci/checks.sh

scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -r "$scratch"' EXIT
export BUNKERD_HOME=$scratch/home BUNKERD_PASSPHRASE_FILE=$scratch/passphrase
echo 'correct horse battery staple' >"$BUNKERD_PASSPHRASE_FILE"
bunkerd() { node dist/cli/main.js "$@"; }

bunkerd init
printf '%064x\n' 3 | bunkerd key import main
node dist/cli/main.js run --listen 127.0.0.1:0 --web 127.0.0.1:0 &
soon '"ready":true' bunkerd status --json
node .ci/app.js "$scratch/app.json" invite "$(bunkerd invite --policy social --name check --json | field uri)"
node .ci/app.js "$scratch/app.json" sign
node .ci/app.js "$scratch/app.json" sign 10003
bunkerd policy deny check sign_event:7
bunkerd policy guard check wallet off
# Nothing listens there, and the relay is kept all the same.
bunkerd key sync main --relay ws://127.0.0.1:1 || true
bunkerd token new job --json >"$scratch/token.json"
bunkerd agent-key new crawler --profile rfc9421
bunkerd policy allow job sign_http --host api.example --agent-key crawler --path /orders
bunkerd client auth-url job on
node test/ops/formats/approve.js &
echo '{"kind": 1111, "content": "by passkey"}' | bunkerd sign --uri-file "$scratch/token.json" >"$scratch/event.json"
wait $!
bunkerd receipt issue "$(field id <"$scratch/event.json")" >"$scratch/receipt.txt"
# The public key of the secret key 1.
bunkerd approver add messenger --nostr 79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798 --relay ws://127.0.0.1:1
bunkerd backup "$scratch/home.backup"
kill %1
wait

target=test/ops/formats/$(find migrations -name '*.sql' | wc -l)
mkdir -p "$target"
install -m 644 "$BUNKERD_HOME"/{vault.json,config.toml} "$scratch"/{app.json,token.json,receipt.txt,home.backup} "$target"
gzip -9n <"$BUNKERD_HOME/bunkerd.db" >"$target/bunkerd.db.gz"
npx biome format --write "$target"
