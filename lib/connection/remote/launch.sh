# shellcheck shell=bash disable=SC2154
# Starts a job's bash on a script file, because `bash -c` forgets jobs that have ended and has no $BASH_SOURCE.
# Given: $job_file (job-file.sh), and $boot (arrive.sh and boot.sh).

print_job_file() {
  printf '%s\n' "$job_file"
}

# Replaces this process. Descriptor 9 is a pipe that holds $job_file. The job's own script, and then its input, are on stdin.
# The file is opened as `stdin` from within /dev, so that `dirname "$0"` is the job's own folder and not /dev/fd.
become_job() {
  set -- "$boot" "${OLDPWD-}" "${BASH_ENV-}"
  unset BASH_ENV
  if [[ -e /dev/stdin && $PWD -ef . ]] && builtin cd /dev; then set -- stdin "$@" "$OLDPWD"; else set -- /dev/fd/9 "$@"; fi
  # Bash 5.2 can crash on `8<&0` here, as the dispatcher's own commands came by that descriptor.
  exec "$BASH" "$@" 8</dev/fd/0 </dev/fd/9
}
