# shellcheck shell=bash
# Scotty lists its ssh processes and its private folder on our stdin. When that ends, Scotty has gone, and we end the
# processes that are left and remove the folder.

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
