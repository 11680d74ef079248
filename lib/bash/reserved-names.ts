// The one list of the variables that are not a user's to set or to move between machines.

/** Bash ignores or refuses a value for these, or soon writes over it. */
export const SET_BY_BASH = [
  ...['_', 'BASH', 'BASHOPTS', 'BASHPID', 'BASH_ALIASES', 'BASH_ARGC', 'BASH_ARGV', 'BASH_ARGV0', 'BASH_CMDS'],
  ...['BASH_COMMAND', 'BASH_EXECUTION_STRING', 'BASH_LINENO', 'BASH_MONOSECONDS', 'BASH_REMATCH', 'BASH_SOURCE'],
  ...[
    'BASH_SUBSHELL',
    'BASH_VERSINFO',
    'BASH_VERSION',
    'DIRSTACK',
    'EPOCHREALTIME',
    'EPOCHSECONDS',
    'EUID',
    'FUNCNAME',
  ],
  ...['GROUPS', 'HISTCMD', 'LINENO', 'OLDPWD', 'OPTIND', 'PIPESTATUS', 'PPID', 'PWD', 'RANDOM', 'SECONDS', 'SHELLOPTS'],
  ...['SHLVL', 'SRANDOM', 'UID'],
];

/** These change how bash runs. Some of their values are worked out as arithmetic, or run as commands. */
const STEERS_BASH =
  /^(?:PATH|IFS|CDPATH|GLOBIGNORE|EXECIGNORE|FUNCNEST|TMOUT|POSIXLY_CORRECT|MAILCHECK|PS[0-4]|PROMPT_COMMAND|BASH_(?:ENV|COMPAT|XTRACEFD|LOADABLES_PATH))$/;

/** Every login is given its own. */
const SET_BY_LOGIN = ['HOME', 'USER', 'LOGNAME', 'SHELL', 'PATH'];

/** Those that describe a machine or a session, which a server has its own of, or does well without. */
const DESCRIBES_MACHINE =
  /^(?:HOSTNAME|HOSTTYPE|MACHTYPE|OSTYPE|LANG|LANGUAGE|TZ|TERM|COLUMNS|LINES|TMPDIR|MAIL|EDITOR|VISUAL|PAGER|DISPLAY|REPLY|(?:LC|XDG|SSH|SUDO)_\w+)$/;

/** Whether a value from outside the file, such as an option or a line of a dotenv file, must keep off this name. */
export function belongsToBash(name: string): boolean {
  return SET_BY_BASH.includes(name) || STEERS_BASH.test(name) || name.startsWith('__scotty_');
}

/** Whether a shell that a task opens has its own. */
export function belongsToShell(name: string): boolean {
  return SET_BY_BASH.includes(name) || SET_BY_LOGIN.includes(name) || name === 'IFS';
}

/** Whether a remote task that reads this means the server's value, and never this machine's. */
export function belongsToMachine(name: string): boolean {
  return belongsToBash(name) || SET_BY_LOGIN.includes(name) || DESCRIBES_MACHINE.test(name);
}
