import type { Bytes } from '../../../base/bytes.ts';
import { maskAll } from '../../../base/mask.ts';
import { type Location, type Problem, Refusal } from '../../../base/problem.ts';
import type { Marker } from '../../../bash/markers.ts';
import { LOCAL } from '../../../connection/address.ts';
import type { Job, JobEnd } from '../../../connection/job.ts';
import { Connections } from '../../../connection/pool.ts';
import type { EvaluationInput } from '../../model.ts';
import type { Declarations } from '../declarations.ts';
import { DotenvDialogue } from '../dotenv/dialogue.ts';
import { missingSetting } from '../recipes/required-settings.ts';
import { Observations, type TopLevelResult } from './observations.ts';
import { HeldOutput, mayFindSecrets } from './output.ts';
import { composeTopLevel, type TopLevelStart } from './script.ts';
import { SourcedFiles } from './sourced-files.ts';
import { TopLevelTrace } from './trace.ts';

const NEEDS_BASH_4 = /\b(?:declare|typeset|local) +-\w*[Agnlu]|\b(?:mapfile|readarray)\b|\$\{\w+[,^]|&>>|\|&|;&/;

interface TopLevelInput extends EvaluationInput, TopLevelStart {
  folder: string;
}

/** Runs the top-level statements once, locally, and gives what they left. */
export async function runTopLevel(file: Declarations, input: TopLevelInput): Promise<TopLevelResult> {
  const listing = composeTopLevel(file, input);
  const trace = new TopLevelTrace(listing);
  const sourced = new SourcedFiles();
  const observed = new Observations(input.options, (name, place) => sourced.definitionOf(name, place, listing));
  const dotenv = new DotenvDialogue(file.statements, input, observed);
  const secretNames = [...file.secrets.keys()];
  const show = (bytes: Bytes) => input.print(trace.relabel(bytes));
  const held = secretNames.length > 0 ? new HeldOutput(show, () => observed.valuesOf(secretNames)) : undefined;
  let statementLine = 0;

  const onMarker = (marker: Marker) => {
    if (marker.kind === 'command') {
      if (marker.isOwn) trace.note(marker);
      if (marker.isOwn && !marker.inFunction) statementLine = marker.line;
      held?.noteCommand(marker.command);
    }
    if (marker.kind === 'question') held?.noteQuestion(!mayFindSecrets(file, listing, statementLine));
    observed.note(marker, () => trace.location);
    sourced.note(marker, () => trace.location);
    dotenv.note(marker);
  };
  const end = await runLocally(input.folder, {
    script: listing.text,
    input: file.statements.some((statement) => statement.dotenv) ? dotenv.answers : undefined,
    cancel: input.cancel,
    onOutput(_, bytes) {
      sourced.noteOutput(bytes, () => trace.location);
      if (held) held.push(bytes);
      else show(bytes);
    },
    onMarker,
  });
  dotenv.answers.end();
  // Output cannot be masked, and so is not shown, if a secret's last value never came or was misread.
  if (!sourced.problem && secretNames.every((name) => observed.variables.has(name))) held?.end();

  const problems = sourced.problem ? [sourced.problem] : dotenv.problems;
  if (problems.length === 0) {
    if (end.kind === 'exited' && end.code === 0 && observed.isComplete) return observed.result();
    const missing = end.kind === 'exited' && missingSetting(trace.command);
    const { location } = trace;
    problems.push(missing ? { ...missing, location } : describeFailure(end, location, observed.bashVersion));
  }
  throw new Refusal(problems.map((problem) => masked(problem, observed.valuesOf(secretNames))));
}

function describeFailure(end: JobEnd, location: Location | undefined, bashVersion: string): Problem {
  const outcome = end.kind === 'exited' && end.code !== 0 ? `failed with exit code ${end.code}` : 'ended early';
  const message = `The top level of the file ${outcome}, so nothing was run`;
  return { message, hint: hintFor(location?.text ?? '', bashVersion), location };
}

function hintFor(line: string, bashVersion: string): string {
  if (/^\s*\w+(?: +=|= +\S)/.test(line)) return 'Bash allows no spaces around the = of an assignment.';
  const where = 'Lines outside functions run on this machine, before any task.';
  if (!bashVersion.startsWith('3.')) return where;
  if (!NEEDS_BASH_4.test(line)) return `${where} Its bash is ${bashVersion}.`;
  return `This needs bash 4, and this machine has ${bashVersion}. Put a newer one first on the PATH, or move the line into a task.`;
}

export function masked(problem: Problem, secrets: string[]): Problem {
  const { message, location } = problem;
  return {
    ...problem,
    message: maskAll(message, secrets),
    location: location && { ...location, text: maskAll(location.text, secrets) },
  };
}

async function runLocally(folder: string, job: Job): Promise<JobEnd> {
  const connections = new Connections({ folder });
  try {
    const login = await connections.get(LOCAL);
    if (!login.session) throw new Refusal({ message: 'Cannot start bash on this machine', hint: login.reason });
    return await login.session.run(job);
  } finally {
    connections.close();
  }
}
