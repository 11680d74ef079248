#compdef scotty
# Completion for scotty. In ~/.zshrc, after compinit: eval "$(scotty completion zsh)"

_scotty() {
  local -a found
  found=(${(f)"$($words[1] completion words -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then
    compadd -S '' -- ${(M)found:#*=}
    compadd -- ${found:#*=}
  else
    compset -P '--*='
    _files
  fi
}

if [[ $funcstack[1] == _scotty ]]; then _scotty "$@"; else compdef _scotty scotty; fi
