import { type Problem, problemsOf, Refusal } from './base/problem.ts';
import { closest, suggest } from './base/suggest.ts';
import { type Arguments, beforeDashes, fileChoice, parseArguments } from './cli/flags.ts';
import type { Invocation } from './cli/invocation.ts';
import { keptDryRun, keptOptions } from './cli/npm-flags.ts';
import { takeSudoPassword } from './cli/sudo-password.ts';
import { type CommandName, isCommand, NO_COMMAND, USAGE, type Usage } from './cli/usage.ts';
import { onGitHub, output } from './report/output.ts';
import { showProblem } from './report/problem.ts';
import { chooseColour } from './report/style.ts';
import { isFile } from './taskfile/find.ts';
import { loadTaskfile } from './taskfile/load.ts';
import type { Taskfile } from './taskfile/model.ts';

const MOST_ERRORS_SHOWN = 10;

// Loaded on demand, so that `scotty tasks` does not pay for the runner.
const COMMANDS: Record<CommandName, () => Promise<(invocation: Invocation) => Promise<number>>> = {
  run: async () => (await import('./commands/run.ts')).run,
  tasks: async () => (await import('./commands/tasks.ts')).tasks,
  exec: async () => (await import('./commands/exec.ts')).exec,
  ssh: async () => (await import('./commands/ssh.ts')).ssh,
  doctor: async () => (await import('./commands/doctor/doctor.ts')).doctor,
  init: async () => (await import('./commands/init/init.ts')).init,
  recipe: async () => (await import('./commands/recipe.ts')).recipe,
  completion: async () => (await import('./commands/completion.ts')).completion,
};

/** Runs one command line to its end, and gives the exit code. */
export async function main(argv: string[]): Promise<number> {
  const exitCode = await dispatch(argv).catch((error) => report(error, argv));
  await output.drained();
  if (!output.error) return exitCode;
  showProblem({ message: `Some output could not be written: ${output.error.message}` }, 'error', false);
  await output.drained();
  return exitCode || 1;
}

/** Shows a refusal, or a fault of ours. Only SCOTTY_DEBUG adds a stack trace. */
export async function report(error: unknown, argv: string[]): Promise<number> {
  const { problems, exitCode } = error instanceof Refusal ? error : unexpected(error);
  const wantsJson = beforeDashes(argv).includes('--json');
  const command = argv[indexOfCommand(argv)];
  if (wantsJson && command !== 'tasks') (await import('./report/json.ts')).writeRefusal(problems, exitCode);
  for (const problem of problems.slice(0, MOST_ERRORS_SHOWN)) {
    showProblem(problem, 'error', onGitHub && !wantsJson && command !== 'exec');
  }
  // Not as the problem's hint, which would be wrapped.
  if (process.env.SCOTTY_DEBUG && !(error instanceof Refusal)) output.write(`${stackOf(error)}\n`, 'stderr');
  const more = problems.length - MOST_ERRORS_SHOWN;
  if (more > 0) output.write(`… and ${more} more. To see them all: scotty doctor\n`, 'stderr');
  await output.drained();
  return exitCode;
}

/** The first word that is neither a flag nor the name of the task file. */
function indexOfCommand(argv: string[]): number {
  return beforeDashes(argv).findIndex(
    (word, index) => !word.startsWith('-') && !/^--(path|conf)$/.test(argv[index - 1] ?? ''),
  );
}

async function dispatch(argv: string[]): Promise<number> {
  const at = indexOfCommand(argv);
  const word = argv[at];
  const rest = argv.filter((_, index) => index !== at);
  if (word === undefined) return withoutCommand(argv);
  if (word === 'help') return dispatch([...rest, '--help']);
  if (word === 'list') return invoke('tasks', rest);
  if (isCommand(word)) return invoke(word, rest);
  // `./Scotty.sh deploy` reaches us as `scotty ./Scotty.sh deploy`.
  if (isFile(word)) return invoke(rest.length > 0 ? 'run' : 'tasks', [`--path=${word}`, ...rest]);

  const { targetNames = [], hiddenNames = [] } = (await loadTaskfile({}).catch(() => undefined)) ?? {};
  const targets = targetNames.filter((name) => name === word || !hiddenNames.includes(name));
  const commands = Object.keys(USAGE);
  const target = targets.includes(word) || !closest(word, commands) ? closest(word, targets) : undefined;
  const hint = target ? `Did you mean scotty run ${target}?` : suggest(word, commands, 'commands');
  throw new Refusal({ message: `Unknown command ${word}`, hint });
}

async function withoutCommand(argv: string[]): Promise<number> {
  const { showOverview, showVersion } = await import('./commands/help.ts');
  if (argv.includes('--version') || argv.includes('-V')) return showVersion();
  if (argv.includes('--help') || argv.includes('-h')) return showOverview();
  return invoke('tasks', argv, showOverview);
}

async function invoke(command: CommandName, argv: string[], withoutFile?: () => number): Promise<number> {
  const usage: Usage = USAGE[command];
  const wantsHelp = beforeDashes(argv).some((word) => word === '--help' || word === '-h');
  const problems: Problem[] = [];
  let taskfile: Taskfile | undefined;
  try {
    if (usage.flags.some(({ name }) => name === 'path')) taskfile = await loadTaskfile(fileChoice(argv));
    problems.push(...(taskfile?.problems ?? []));
  } catch (error) {
    problems.push(...problemsOf(error));
  }
  if (wantsHelp) return (await import('./commands/help.ts')).showUsage(usage, taskfile);
  if (problems.length > 0 && command !== 'doctor') throw new Refusal(problems);

  // Without it, the command's own flags would be taken for ours.
  if (command === 'exec' && !argv.includes('--')) throw new Refusal(NO_COMMAND);
  const parsed = parseArguments(argv, usage.flags, usage.takesOptions ? taskfile : undefined);
  if (parsed.own.has('ansi') || parsed.own.has('no-ansi')) chooseColour(!parsed.own.has('no-ansi'));
  if (command === 'run' || command === 'exec') checkNpmFlags(parsed, usage, taskfile);
  if (!taskfile && withoutFile && !parsed.own.has('json')) return withoutFile();
  return (await COMMANDS[command]())({ ...parsed, taskfile, problems, sudoPassword: takeSudoPassword() });
}

function checkNpmFlags(parsed: Arguments, { flags }: Usage, taskfile: Taskfile | undefined): void {
  const dryRun = keptDryRun(parsed, taskfile, process.env);
  if (dryRun) throw new Refusal(dryRun);
  for (const warning of keptOptions(parsed, flags, taskfile, process.env)) showProblem(warning, 'warning', false);
}

function stackOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause === undefined ? `${error.stack}` : `${error.stack}\nCaused by: ${stackOf(error.cause)}`;
}

function unexpected(error: unknown): Refusal {
  const reason = error instanceof Error ? error.message : String(error);
  if (error instanceof RangeError && reason.includes('call stack')) {
    return new Refusal({ message: 'The task file nests its macros or its code too deeply' });
  }
  const hint = process.env.SCOTTY_DEBUG ? undefined : 'Set SCOTTY_DEBUG=1 to see where.';
  return new Refusal({ message: `Scotty stopped unexpectedly: ${reason}`, hint });
}
