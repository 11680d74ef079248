export interface Flag {
  name: string;
  short?: string;
  /** What the value is, for a flag that takes one. */
  value?: string;
  /** A flag without help is left out of `--help` and completion. */
  help?: string;
  /** If the file has an option of this name, the flag sets that option instead. */
  givesWay?: boolean;
}

export interface Usage {
  synopsis: string;
  summary: string;
  /** What follows `scotty`. */
  examples: string[];
  flags: Flag[];
  /** Whether the file's options are flags of this command. */
  takesOptions?: boolean;
}

const EVERYWHERE: Flag[] = [
  { name: 'help', short: '-h', help: 'Show this help' },
  { name: 'no-interaction', short: '-n', help: 'Never ask anything', givesWay: true },
  { name: 'ansi', givesWay: true },
  { name: 'no-ansi', givesWay: true },
  { name: 'no-update-check', givesWay: true },
  { name: 'quiet', short: '-q', givesWay: true },
  { name: 'verbose', short: '-v', givesWay: true },
];

const WITH_A_FILE: Flag[] = [
  { name: 'path', value: 'FILE', help: 'Use this task file' },
  { name: 'conf', value: 'FILE', help: 'The same, also trying FILE.blade.php' },
  ...EVERYWHERE,
];

const RUNNING: Flag[] = [
  { name: 'pretend', help: 'Show the scripts and run nothing' },
  { name: 'continue', help: 'Go on after a failure' },
  { name: 'json', help: 'Print events as JSON, one a line', givesWay: true },
  { name: 'only', value: 'SERVERS', help: 'Run only on these servers or addresses; * is a wildcard', givesWay: true },
  { name: 'except', value: 'SERVERS', help: 'Leave these servers or addresses out', givesWay: true },
  { name: 'skip-unreachable', help: 'Go on without the hosts that are down', givesWay: true },
  { name: 'ask-sudo', help: 'Ask once for the sudo password', givesWay: true },
];

export const USAGE = {
  run: {
    synopsis: 'run NAME...',
    summary: 'Run tasks or macros, in the order given',
    examples: ['run deploy --branch=main', 'run artisan -- migrate:status'],
    takesOptions: true,
    flags: [
      ...RUNNING,
      { name: 'summary', help: "Hide a task's output unless it fails; with --pretend, the plan alone" },
      { name: 'yes', help: 'Answer yes to every confirmation', givesWay: true },
      { name: 'resume', help: 'Continue the last failed run', givesWay: true },
      { name: 'resume-id', value: 'ID', help: 'Say which failed run, where Scotty lists several', givesWay: true },
      { name: 'no-reuse', help: 'Log in again for each task', givesWay: true },
      ...WITH_A_FILE,
    ],
  },
  tasks: {
    synopsis: 'tasks',
    summary: 'List the macros, tasks and options',
    examples: ['tasks', 'tasks --all --path=ops/Scotty.sh'],
    takesOptions: true,
    flags: [
      { name: 'all', help: 'List the hidden tasks and macros too', givesWay: true },
      { name: 'json', help: 'Print one JSON object' },
      ...WITH_A_FILE,
    ],
  },
  exec: {
    synopsis: 'exec -- COMMAND',
    summary: 'Run one command on servers, all at once',
    examples: ['exec --on=web -- uptime', "exec --on=web --group --skip-unreachable -- 'php -v | head -1'"],
    takesOptions: true,
    flags: [
      { name: 'on', value: 'SERVERS', help: 'Server names or addresses' },
      { name: 'group', help: 'Print each distinct result once, under its hosts', givesWay: true },
      { name: 'timeout', value: 'TIME', help: 'Stop the command after this long, such as 30s', givesWay: true },
      {
        name: 'batch',
        value: 'COUNT',
        help: 'Run on this many hosts at a time, or a share such as 25%',
        givesWay: true,
      },
      { name: 'stdin', help: 'Give every host what is piped in', givesWay: true },
      { name: 'tty', help: 'Give the command your terminal, one host at a time', givesWay: true },
      ...RUNNING,
      ...WITH_A_FILE,
    ],
  },
  ssh: {
    synopsis: 'ssh [SERVER]',
    summary: 'Open a shell on a server',
    examples: ['ssh web'],
    takesOptions: true,
    flags: WITH_A_FILE,
  },
  doctor: {
    synopsis: 'doctor',
    summary: 'Check the file and every server',
    examples: ['doctor', 'doctor --stage=production'],
    takesOptions: true,
    flags: WITH_A_FILE,
  },
  init: {
    synopsis: 'init',
    summary: 'Write a first task file',
    examples: [
      'init --recipe=laravel --host=deploy@example.com --app-dir=/var/www/shop',
      'init --format=bash --host=deploy@example.com',
    ],
    flags: [
      { name: 'recipe', value: 'NAMES', help: 'laravel, node or releases, and upload, as in node,upload' },
      { name: 'format', value: 'bash|blade', help: 'Scotty.sh or Envoy.blade.php' },
      { name: 'host', value: 'ADDRESS', help: 'The server, or several with commas' },
      { name: 'repository', value: 'URL', help: 'What the server clones, if not the git remote of this folder' },
      { name: 'app-dir', value: 'DIR', help: 'The full path of the folder on the server' },
      {
        name: 'template',
        value: 'zero-downtime|upload',
        help: 'The laravel or the upload recipe, for any kind of app',
      },
      ...EVERYWHERE,
    ],
  },
  recipe: {
    synopsis: 'recipe [NAME]',
    summary: 'List the recipes, or print one',
    examples: ['recipe', 'recipe laravel > ops/laravel.sh'],
    flags: EVERYWHERE,
  },
  completion: {
    synopsis: 'completion SHELL',
    summary: 'Print completion for bash, zsh or fish',
    examples: ['completion fish > ~/.config/fish/completions/scotty.fish'],
    flags: EVERYWHERE,
  },
} satisfies Record<string, Usage>;

export const NO_COMMAND = {
  message: 'There is no command to run',
  hint: 'Put the command after --, as in: scotty exec --on=web -- uptime',
};

export type CommandName = keyof typeof USAGE;

export function isCommand(word: string): word is CommandName {
  return Object.hasOwn(USAGE, word);
}
