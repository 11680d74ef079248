# Completion for scotty. Save it with: scotty completion fish > ~/.config/fish/completions/scotty.fish

function __scotty_complete
    set -l typed (commandline -opc)
    set -l program $typed[1]
    set -e typed[1]
    set -l current (commandline -ct)
    $program completion words -- $typed "$current" 2>/dev/null
end

complete -c scotty -f -a '(__scotty_complete)'
complete -c scotty -l path -r -F
complete -c scotty -l conf -r -F
