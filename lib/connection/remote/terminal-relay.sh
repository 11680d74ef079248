# shellcheck shell=bash disable=SC2154
# A `tty` task runs in a second login whose stdin is the user's keyboard. This job, on the first login, hands it the
# script and takes its markers through two named pipes, so that no value is on a command line or a disk.
# Given: $name, a folder name nobody can guess, and $launcher.

for folder in "/tmp/$name" "$name"; do
  mkdir -m 700 "$folder" 2>/dev/null && mkfifo "$folder/script" "$folder/report" && break
  folder=
done
[ "$folder" ] || { echo "Cannot make a folder in /tmp or $PWD." >&2; exit 1; }
trap 'exec 2>/dev/null; kill $writer $reader; rm -rf "${folder:?}"' EXIT

printf '{ exec {FD_MARKERS}>%s\n%s\n}\n' "$folder/report" "$launcher" >"$folder/script" &
writer=$!
cat "$folder/report" >&"$FD_MARKERS" &
reader=$!
__scotty_tell relay "$folder/script" >&"$FD_MARKERS"
read -r _ || :
