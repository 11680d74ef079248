# shellcheck shell=bash
# Completion for scotty. In ~/.bashrc: eval "$(scotty completion bash)"

_scotty() {
  local line=${COMP_LINE:0:COMP_POINT} words word settled
  # COMP_WORDS is also cut at : and =, which names and flags have in them.
  IFS=$' \t' read -r -a words <<<"$line"
  [[ $line != *[[:space:]] ]] || words+=('')
  word=${words[${#words[@]} - 1]}
  settled=${word%"${2-$word}"}
  COMPREPLY=()
  while IFS= read -r word; do
    [ -z "$word" ] || COMPREPLY+=("${word#"$settled"}")
  done <<<"$("${words[0]}" completion words -- "${words[@]:1}" 2>/dev/null)"
  [[ ${COMPREPLY[*]-} != *= ]] || compopt -o nospace 2>/dev/null
  return 0
}

complete -o default -F _scotty scotty
