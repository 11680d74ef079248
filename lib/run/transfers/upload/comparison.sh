# shellcheck shell=bash disable=SC2154,SC2034
# The server's half of comparison.ts. Given: transfer-job.sh, and $basis, which is a full path or empty.
# Each function that answers prints one line. Whatever goes wrong makes that line too short, and those files are sent.

can_compare=''

find_comparison_tools() {
  if stat -c %s / >/dev/null; then
    stat_files=(stat -c '%s,%a,%Y,%h,%u,%i')
  elif stat -f %z / >/dev/null; then
    stat_files=(stat -f '%z,%p,%m,%l,%u,%i')
  else
    return 0
  fi
  local hash_of_nothing=27ae41e4649b934ca495991b7852b855
  for hasher in sha256sum 'shasum -a 256' 'openssl dgst -sha256 -r'; do
    if [ "$(hash_files /dev/null)" = "$hash_of_nothing" ]; then can_compare=yes; break; fi
  done
  if [[ $(gzip </dev/null | base64) == H4sI* ]]; then packs_answers=yes; fi
} 2>/dev/null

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
  local figures=''
  if [[ $can_compare && ${#files[@]} != 0 ]]; then figures=$("${stat_files[@]}" "${files[@]}" 2>/dev/null) || figures=''; fi
  # shellcheck disable=SC2086
  echo "=$kinds" $figures
}

describe_basis() {
  (cd "$basis" 2>/dev/null && describe "$@") || echo
}

# Prints the second half of each file's SHA-256. The tools put a backslash before the hash of an odd name, or print its
# newlines as they are.
hash_files() {
  # shellcheck disable=SC2005,SC2046
  echo $($hasher "$@" 2>/dev/null | sed -n 's/^\\*[0-9a-f]\{32\}\([0-9a-f]\{32\}\) .*/\1/p')
}

# Copies the paths after $2 from the folder $1 into the stage $2, and hashes the copies: the originals may be changing.
copy_and_hash() {
  local from=$1 stage=$2
  shift 2
  [ "$tar_flavour" ] || recognise_tar
  # -h, so that a copy is a plain file whatever has become of the original.
  (cd "$from" && exec tar "${tar_format[@]}" -chf - "$@") 2>/dev/null | (cd "$stage" && exec tar -xpof -) 2>/dev/null
  (cd "$stage" && hash_files "$@") || echo
}

# $1 is a time in UTC, as touch takes it.
set_time() {
  TZ=UTC0 touch -c -t "$@"
}
