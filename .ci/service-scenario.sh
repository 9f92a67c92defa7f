# Runs as root inside the container that .ci/service boots.
source /opt/ci/checks.sh
[[ $(systemd-detect-virt --container) == systemd-nspawn && -d /result ]] || fail 'run .ci/service instead'

as() {
  local user=$1
  shift
  setpriv --reuid="$user" --regid="$user" --init-groups \
    env -i -C "/home/$user" PATH="$PATH" HOME="/home/$user" XDG_RUNTIME_DIR="/run/user/$(id -u "$user")" "$@"
}
app() { node /opt/ci/app.js "$@"; }
show() { systemctl show --value --property="$1" bunkerd; }
journal() { journalctl --sync && journalctl --no-pager -o cat -u bunkerd "$@"; }
restarted() { [[ $(show MainPID) != "$1" && $(show ActiveState) == active ]] && echo yes; }
ended() { [[ ! -e /proc/$1 ]] && echo yes; }
uid_of() { grep ^Uid: "/proc/$1/status" | cut -f2; }
page_unit() { systemctl list-units --plain --no-legend --state=running 'bunkerd-page@*' | cut -d' ' -f1; }
page_pid() { systemctl show --value --property=MainPID "$(page_unit)"; }
# as_page outside|inside COMMAND...: as the page's user, outside its mounts or inside them.
as_page() {
  local pid uid mounts=()
  pid=$(page_pid) uid=$(uid_of "$pid")
  [[ $1 == inside ]] && mounts=(nsenter --mount --target "$pid")
  "${mounts[@]}" setpriv --reuid="$uid" --regid="$uid" --clear-groups "${@:2}"
}
ask_page() {
  node -e "
    const headers = { host: 'localhost:4647', origin: 'http://localhost:4647', 'content-type': 'application/json' };
    const url = 'http://127.0.0.1:4647/api/login/options';
    http.request(url, { method: 'POST', headers }, (answer) => answer.pipe(process.stdout)).end('{}')"
}
echo 'a passphrase for this check' >/opt/passphrase
knows=(env BUNKERD_PASSPHRASE_FILE=/opt/passphrase)
config=/var/lib/bunkerd/config.toml
record_notices() { sed -i 's|^# command = .*|command = ["tee", "-a", "/var/lib/bunkerd/notices"]|' $config; }

echo '# Alice has a bunker of her own, with an app paired'
as alice "${knows[@]}" bunkerd init
pubkey=$(as alice "${knows[@]}" bunkerd key new main --json | field pubkey)
as alice "${knows[@]}" bunkerd run 2>/dev/null &
soon '"ready":true' as alice bunkerd status --json
app /root/first invite "$(as alice bunkerd invite --allow sign_event:1 --json | field uri)"

echo '# It moves to the system service, which starts locked'
refuses 'needs root' as alice bunkerd service install
refuses 'is running in /home/alice' env SUDO_USER=alice bunkerd service install --from
kill "$(as alice bunkerd status --json | field pid)"
wait
sed -i 's/^# listen = "127.0.0.1:4647"/listen = "127.0.0.1:4647"/' /home/alice/.config/bunkerd/config.toml
SUDO_USER=alice bunkerd service install --from
systemd-analyze verify --recursive-errors=no /etc/systemd/system/bunkerd.service
says 'Overall exposure' systemd-analyze security --threshold=15 bunkerd
says '^enabled$' systemctl is-enabled bunkerd
says 'Status: "Locked: waiting for `bunkerd unlock`' systemctl status bunkerd
says '^locked' journal -p warning..warning
says '^started home=/var/lib/bunkerd' journal -p info..info
says '^Max core file size +0 +0' cat "/proc/$(show MainPID)/limits"
says '^Seccomp:\s+2' cat "/proc/$(show MainPID)/status"

echo '# Only its group reaches it, with no flags and no sudo'
refuses 'Join its group' as alice bunkerd status
sed -i 's/^bunkerd:.*:$/&alice/' /etc/group
says Unlocked as alice "${knows[@]}" bunkerd unlock
soon 'Status: "Serving on 1 of 1 relays' systemctl status bunkerd
says "$pubkey" app /root/first sign
app /root/second offer ws://127.0.0.1:4646 >/root/offer &
soon nostrconnect cat /root/offer
soon . sh -c 'grep ":1226 .* 01 " /proc/net/tcp'
as alice bunkerd pair "$(</root/offer)" --allow sign_event:1 --yes
wait $!
says "$pubkey" app /root/second sign
press_q() { soon Inbox cat /home/alice/screen >&2 && printf q; }
press_q | as alice TERM=xterm timeout 60 script -qefc 'stty rows 30 cols 100; bunkerd tui' screen >/dev/null
refuses 'Join its group' as bob bunkerd status
refuses 'Permission denied' as alice ls /var/lib/bunkerd
says 'round trip' as alice bunkerd doctor
says "ok +curve .*the system's library" as alice bunkerd doctor
says 'ok +page +http://localhost:4647' as alice bunkerd doctor
says '/enrol#' as alice bunkerd approver add phone
says userVerification ask_page
says Wrote as alice bunkerd backup alice.backup

echo '# The page runs as another user, who reaches nothing of the bunker'
says '^bunkerd$' id -un "$(uid_of "$(show MainPID)")"
page=$(page_pid)
refuses '^$' grep -xE "0|$(id -u bunkerd)" <<<"$(uid_of "$page")"
says '^Groups:\s*[0-9]* *$' cat "/proc/$page/status"
says '^Seccomp:\s+2' cat "/proc/$page/status"
refuses '^$' grep -aE 'BUNKERD|CREDENTIALS|NOTIFY' "/proc/$page/environ"
for where in outside inside; do
  says '^root:' as_page $where cat /etc/passwd
  refuses 'Permission denied' as_page $where ls /var/lib/bunkerd
  refuses 'Permission denied' as_page $where cat /var/lib/bunkerd/vault.json
  refuses 'Permission denied' as_page $where socat -u /dev/null UNIX-CONNECT:/run/bunkerd/control.sock
  refuses 'Permission denied' as_page $where socat -u /dev/null UNIX-CONNECT:/run/bunkerd-page.sock
done
refuses 'Permission denied' as alice socat -u /dev/null UNIX-CONNECT:/run/bunkerd-page.sock
systemd-analyze verify --recursive-errors=no /etc/systemd/system/bunkerd-page{.socket,@.service}
says 'Overall exposure' systemd-analyze security --threshold=15 "$(page_unit)"

echo '# It comes back when it is killed, and ends with the daemon even if it is stuck'
pid=$(show MainPID)
kill -9 "$page"
soon yes ended "$page"
soon userVerification ask_page
says "^$pid$" show MainPID
says '^the page stopped, and starts again' journal -p err
page=$(page_pid)
kill -STOP "$page"
kill -9 "$pid"
soon yes ended "$page"
soon yes restarted "$pid"
says userVerification ask_page
page=$(page_pid) pid=$(show MainPID)
systemctl stop bunkerd
soon yes ended "$page"
refuses '^$' grep 'page stopped' <<<"$(journal "_PID=$pid")"

echo '# With the units of a release that had none for the page, it is a child of the daemon until the next install'
rm /etc/systemd/system/bunkerd-page{.socket,@.service}
sed -i /bunkerd-page/d /etc/systemd/system/bunkerd.service
systemctl daemon-reload
systemctl start bunkerd
says userVerification ask_page
says 'warn +page +user' as alice bunkerd doctor
says 'sudo bunkerd service install' as alice bunkerd doctor
says 'Wrote /etc/systemd/system/bunkerd-page@.service' bunkerd service install
says userVerification ask_page
refuses '^$' grep -E 'warn +page +user' <<<"$(as alice bunkerd doctor)"
says Unlocked as alice "${knows[@]}" bunkerd unlock

echo '# A reload applies a good file, and refuses a bad one'
pid=$(show MainPID)
record_notices
systemctl reload bunkerd
says 'ok +notify +command' as alice bunkerd doctor --notify
sed -i 's/^# timeout/timout/' $config
refuses 'failed' systemctl reload bunkerd
says 'line [0-9]+: unknown key "timout"' journal -p err
says Locked as alice bunkerd lock
soon '"event":"locked"' cat /var/lib/bunkerd/notices
says "^$pid$" show MainPID
sed -i 's/^timout/# timeout/' $config

echo '# With a credential it unlocks itself, also after it is killed'
echo wrong >/opt/wrong
refuses 'Wrong passphrase' env BUNKERD_PASSPHRASE_FILE=/opt/wrong bunkerd service install --auto-unlock
says 'Started it: Serving' "${knows[@]}" bunkerd service install --auto-unlock --devices
refuses '^$' grep -rlFf /opt/passphrase /etc /var/lib /var/log /run/log
systemd-analyze verify --recursive-errors=no /etc/systemd/system/bunkerd.service
systemd-analyze verify --recursive-errors=no /etc/systemd/system/bunkerd-passphrase{.socket,@.service}
says 'Overall exposure' systemd-analyze security --threshold=15 bunkerd
says '^600 root$' stat -c '%a %U' /run/bunkerd-passphrase.sock
refuses 'Permission denied' as_page outside socat -u UNIX-CONNECT:/run/bunkerd-passphrase.sock -
refuses 'Permission denied' as_page outside cat /run/credentials/bunkerd.service/passphrase
refuses 'Permission denied' as_page outside cat /etc/credstore.encrypted/bunkerd.passphrase
says '^Groups:.*\b20\b' cat "/proc/$(show MainPID)/status"
pid=$(show MainPID)
kill -9 "$pid"
soon yes restarted "$pid"
says "$pubkey" app /root/first sign

echo '# With the drop-in it reaches a serial port that only dialout may open'
bunkerd device emulate nsealr-serial --fast --json --port /opt/port >/root/emulator 2>/dev/null &
soon npub1 cat /root/emulator
chown root:dialout /opt/port
chmod 660 /opt/port
says npub1 as alice bunkerd key attach usb nsealr-serial /opt/port
says 'ok +device +usb' as alice bunkerd doctor
kill $!
wait

echo '# The watchdog leaves an idle daemon alone, and ends one whose event loop is stuck'
echo 'process.on("SIGUSR2", () => { for (;;); });' >/opt/stick.cjs
printf '[Service]\nWatchdogSec=6\nEnvironment=NODE_OPTIONS=--require=/opt/stick.cjs\n' \
  >/etc/systemd/system/bunkerd.service.d/stick.conf
systemctl daemon-reload
systemctl restart bunkerd
pid=$(show MainPID)
sleep 9
says "^$pid$" show MainPID
kill -USR2 "$pid"
soon yes restarted "$pid"
says 'Watchdog timeout' journal
says "$pubkey" app /root/second sign
rm /etc/systemd/system/bunkerd.service.d/stick.conf
systemctl daemon-reload

echo '# It stops cleanly, and what root then does leaves its files usable'
systemctl stop bunkerd
says '^0 success$' echo "$(show ExecMainStatus) $(show Result)"
refuses 'systemctl start bunkerd' as alice bunkerd status
says Restored "${knows[@]}" bunkerd restore /home/alice/alice.backup --force
echo 'the next passphrase' >/opt/next
says changed "${knows[@]}" bunkerd passphrase --new-file /opt/next
record_notices
systemctl start bunkerd

# locked_as CAUSE: the service is up and locked, says why in every place, and serves once it is unlocked.
locked_as() {
  says "Status: \"Locked, as the systemd credential $1" systemctl status bunkerd
  says "^could not unlock: the systemd credential $1" journal -p err "_PID=$(show MainPID)"
  says "^Not ready: the vault is locked, as the systemd credential $1" as alice bunkerd status
  refuses "auto-unlock: the systemd credential $1" as alice bunkerd doctor
  soon "\"event\":\"locked\".*the systemd credential $1" cat /var/lib/bunkerd/notices
  says Unlocked as alice "${knows_next[@]}" bunkerd unlock
  says "$pubkey" app /root/first sign
  rm /var/lib/bunkerd/notices
}
knows_next=(env BUNKERD_PASSPHRASE_FILE=/opt/next)
credential=/etc/credstore.encrypted/bunkerd.passphrase
undecryptable='is missing or cannot be decrypted'

echo '# A credential from before a change of passphrase leaves it locked'
locked_as 'holds a passphrase that is not the vault'
says 'Started it: Serving' "${knows_next[@]}" bunkerd service install --auto-unlock
says 'ok +transcript' as alice bunkerd doctor

echo '# So does one that is missing, or whose socket is'
mv $credential /root/credential
systemctl restart bunkerd
locked_as "$undecryptable"
mv /root/credential $credential
systemctl stop bunkerd
mv /etc/systemd/system/bunkerd-passphrase.socket /root/
systemctl daemon-reload
systemctl start bunkerd
locked_as "$undecryptable"

echo '# A drop-in that has systemd decrypt it still works, until the key of the machine changes'
rm /etc/systemd/system/bunkerd-passphrase@.service
printf '[Service]\nLoadCredentialEncrypted=passphrase:%s\n' $credential \
  >/etc/systemd/system/bunkerd.service.d/passphrase.conf
systemctl daemon-reload
systemctl restart bunkerd
says "$pubkey" app /root/first sign
says 'warn +daemon +auto-unlock' as alice bunkerd doctor
rm /var/lib/systemd/credential.secret
systemd-creds setup
refuses 'failed' systemctl restart bunkerd
says 'status=243/CREDENTIALS' journal

echo '# Installing again, with no passphrase, brings it up locked'
says 'Started it: Locked' bunkerd service install
locked_as "$undecryptable"
soon '[Dd]ecrypt' journalctl --no-pager -o cat -t bunkerd-passphrase
says '^0$' show NRestarts
says 'Started it: Serving' "${knows_next[@]}" bunkerd service install --auto-unlock
refuses '^$' grep -rlFf /opt/next /etc /var/lib /var/log /run/log

echo '# Uninstalling leaves the data'
says 'Left the data in /var/lib/bunkerd' bunkerd service uninstall
refuses 'could not be found' systemctl status bunkerd
refuses 'could not be found' systemctl status bunkerd-passphrase.socket
refuses 'could not be found' systemctl status bunkerd-page.socket
refuses 'ECONNREFUSED' ask_page
says "$pubkey" env BUNKERD_HOME=/var/lib/bunkerd bunkerd key list --json

echo '# A system service from nothing'
rm -r /var/lib/bunkerd /etc/systemd/system/bunkerd.service.d
says 'Not started.*sudo bunkerd init' bunkerd service install
"${knows[@]}" bunkerd init
systemctl start bunkerd
says Unlocked as alice "${knows[@]}" bunkerd unlock
says npub1 as alice bunkerd key new main
says '^$' page_unit
bunkerd service uninstall

echo '# Bob restores the backup, and runs it as a user service'
systemctl start user@1001
install -o bob /home/alice/alice.backup /home/bob/
says Restored as bob "${knows[@]}" bunkerd restore alice.backup
says 'Started it: Locked' as bob bunkerd service install --user
as bob systemd-analyze --user verify --recursive-errors=no /home/bob/.config/systemd/user/bunkerd.service
says Unlocked as bob "${knows[@]}" bunkerd unlock
says "$pubkey" app /root/first sign
says userVerification ask_page
as bob systemctl --user reload bunkerd
says 'Left the data' as bob bunkerd service uninstall --user
says '"running":false' as bob bunkerd status --json
