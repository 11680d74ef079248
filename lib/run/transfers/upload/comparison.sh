# shellcheck shell=bash disable=SC2154,SC2034
# The server's half of survey.ts and comparison.ts. Given: transfer-job.sh.
# What `describe` and `hash_files` print has no newline. If anything goes wrong it is too short, and those files are sent.

can_compare=''

find_comparison_tools() {
  local tool hash_of_nothing='e3b0c44298fc1c149afbf4c8 '
  for tool in touch chmod sed; do command -v "$tool" >/dev/null || return 0; done
  if stat -c %s / >/dev/null; then
    stat_files=(stat -c '%s,%a,%Y,%u,%h,%i')
  elif stat -f %z / >/dev/null; then
    stat_files=(stat -f '%z,%p,%m,%u,%l,%i')
  else
    return 0
  fi
  # The fastest comes first: not every sha256sum uses the processor's own instructions.
  for hasher in 'openssl dgst -sha256 -r' sha256sum 'shasum -a 256'; do
    if [ "$(hash_files /dev/null)" = "$hash_of_nothing" ]; then can_compare=yes; break; fi
  done
  find_packing_tools
} 2>/dev/null

# Runs the command after $1 in the folder $1.
within() {
  (cd "$1" 2>/dev/null && shift && "$@")
}

# Prints a letter for what each path is, and then the figures of the plain files among them.
describe() {
  local path kinds='' files=()
  for path; do
    if [[ -L $path ]]; then
      kinds+=l
    elif [[ -f $path && -r $path ]]; then
      kinds+=f
      files+=("$path")
    elif [[ -d $path ]]; then
      kinds+=d
    else
      kinds+=-
    fi
  done
  printf '=%s ' "$kinds"
  [[ $can_compare && ${#files[@]} != 0 ]] || return 0
  # The inode matters only if a file has several names.
  "${stat_files[@]}" "${files[@]}" 2>/dev/null | sed 's/,1,[0-9]*$//' | tr '\n' ' '
}

# Prints the start of each file's SHA-256. Some tools put a backslash before the hash of an odd name.
hash_files() {
  # shellcheck disable=SC1003
  $hasher "$@" 2>/dev/null | tr -d '\\' | cut -c1-24 | tr '\n' ' '
}

# Copies the paths after $2 from the folder $1 into the staging folder $2.
copy_files() {
  local from=$1 staging=$2
  shift 2
  # -h, so that a copy is a plain file whatever has become of the original.
  (cd "$from" && exec tar "${tar_format[@]}" -chf - "$@") | (cd "$staging" && exec tar -xpof -)
} >/dev/null 2>&1

# $1 is a time in UTC, as touch takes it.
set_time() {
  TZ=UTC0 touch -c -t "$@"
}
