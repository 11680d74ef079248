# shellcheck shell=bash
# Reads which processes and which folder Scotty has, and does away with what is left when its stdin ends.

trap '' INT TERM
living=()
folder=
while read -r verb subject; do
  case $verb in
    add) living[subject]=$subject ;;
    remove) unset 'living[subject]' ;;
    folder) folder=$subject ;;
  esac
done
kill -HUP "${living[@]}"
[[ $folder == */.scotty-ssh-?????? && -d $folder ]] && rm -rf -- "${folder:?}"
