import { Refusal } from '../base/problem.ts';
import { variableOf } from '../taskfile/options.ts';
import { fitsFingerprint } from './fingerprint.ts';
import { filled, gapsIn, hasGap, piecesAround, type SecretValues, secretOf, textFor, valuesOf } from './gaps.ts';
import { entriesWhere, nameOf, withCurrentSecrets } from './secret-entries.ts';
import { type SavedRun, START_AGAIN } from './state-file.ts';

/** Checking a guess against a fingerprint takes a slow hash. */
const MOST_GUESSES = 12;

/** What the command line and a new run of the top level give, in the shape of a saved run. */
export interface CurrentRun extends Pick<SavedRun, 'args' | 'only' | 'except' | 'options' | 'values'> {
  steps: { hosts: string[] }[];
}

/** A saved text that has gaps. */
interface CutText {
  text: string;
  /** What stands in its place in the current run, if anything does. */
  current?: string;
  /** What to call it in a message. */
  subject: string;
}

/**
 * A saved run with its gaps filled, and the values that its secrets had, where those could be found.
 *
 * With the password `shop`, `/srv/shop` has a gap just as `mysql://me:shop@db` has. So a gap never simply takes the
 * secret of today: a text comes back as it was, or as the top level now builds it, or the run is refused.
 */
export function refill(
  saved: SavedRun,
  current: CurrentRun,
  secrets: SecretValues,
  secretNames: string[],
): { run: SavedRun; former: SecretValues } {
  refuseMissingSecrets(saved, secrets, secretNames);
  const options = saved.options.map((option) => {
    const isSecret = secretNames.includes(variableOf(option.name));
    return (isSecret && current.options.find(({ name }) => name === option.name)) || option;
  });
  const run = { ...saved, options, values: withCurrentSecrets(saved.values, current.values, secretNames) };

  const texts: CutText[] = [];
  mapCutTexts(run, current, 'a value', (text) => texts.push(text));
  const former = saved.fingerprints
    ? provenByFingerprints(saved.fingerprints, texts, secrets)
    : provenByHosts(saved, current, secrets);
  const restore = (text: CutText) => restored(text, former, secrets, saved.fingerprints !== null);
  return { run: mapCutTexts(run, current, 'a value', restore) as SavedRun, former };
}

function refuseMissingSecrets(saved: SavedRun, secrets: SecretValues, secretNames: string[]): void {
  const cut = new Set(gapsIn(saved).map(({ label }) => secretOf(label)));
  // Of two secrets with one value, the gaps name only the first.
  const hadValue = (secret: string) => gapsIn(entriesWhere(saved.values, (name) => name === secret)).length > 0;
  const missing = secretNames.find((name) => secrets[name] === undefined && (cut.has(name) || hadValue(name)));
  if (!missing) return;
  const hint = 'Secrets are never saved. Provide it as you did for the failed run.';
  throw new Refusal({ message: `--resume needs the secret ${missing} again, and it is empty now`, hint });
}

/** Finds each secret's old value: today's if it is unchanged, or else a guess from a value such as `/srv/shop`. */
function provenByFingerprints(
  fingerprints: Record<string, string>,
  texts: CutText[],
  secrets: SecretValues,
): SecretValues {
  const former: SecretValues = {};
  for (const [secret, fingerprint] of Object.entries(fingerprints)) {
    const guesses = [...new Set(texts.flatMap((text) => guessesFrom(text, secret)))].slice(0, MOST_GUESSES);
    const candidates = [valuesOf(secret, secrets), ...guesses.map((guess) => ({ [secret]: guess }))];
    const proven = candidates.find((values) => fitsFingerprint(Object.values(values), fingerprint));
    Object.assign(former, proven);
  }
  return former;
}

/** Guesses what stood in the first gap, from the current text. The two may end differently, as paths with a time do. */
function guessesFrom({ text, current }: CutText, secret: string): string[] {
  const [before = '', after = ''] = piecesAround(text);
  if (gapsIn(text)[0]?.label !== secret || !current?.startsWith(before)) return [];
  const rest = current.slice(before.length);
  if (!after) return [rest];
  return [after, after.charAt(0)].flatMap((end) =>
    rest.indexOf(end, 1) > 0 ? rest.slice(0, rest.indexOf(end, 1)) : [],
  );
}

/** Versions 1 and 2 have no fingerprints. But a run resumes only on its own hosts, so a secret in those is as it was. */
function provenByHosts(saved: SavedRun, current: CurrentRun, secrets: SecretValues): SecretValues {
  const addresses = new Set(current.steps.flatMap(({ hosts }) => hosts));
  const cut = saved.steps.flatMap(({ hosts }) => hosts).filter(hasGap);
  if (!cut.every((host) => addresses.has(filled(host, secrets) ?? ''))) return {};
  const names = new Set(gapsIn(cut).map(({ label }) => secretOf(label)));
  return Object.assign({}, ...[...names].map((name) => valuesOf(name, secrets)));
}

function restored(cut: CutText, former: SecretValues, secrets: SecretValues, hasFingerprints: boolean): string {
  const { text, current, subject } = cut;
  if (current !== undefined && differsOnlyInSecrets(text, current, [former, secrets])) return current;
  const asItWas = filled(text, former);
  if (asItWas !== undefined) return asItWas;
  const withCurrent = hasFingerprints ? undefined : filled(text, secrets);
  if (withCurrent !== undefined && isBuiltFromSecrets(cut, withCurrent, secrets)) return withCurrent;

  const unknown = gapsIn(text).find((gap) => textFor(gap, former) === undefined);
  const secret = unknown?.label.replace(/[.+]\d+$/, '');
  const doubt = hasFingerprints ? 'is not as it was' : 'may have changed';
  throw new Refusal({
    message: `--resume cannot tell what ${subject} was: it held the text of the secret ${secret}, which ${doubt}`,
    hint: `Secrets are never saved, so that part of it is lost. ${START_AGAIN}`,
  });
}

/** Whether `current` is the saved text with one of these values of its secret in each gap. */
function differsOnlyInSecrets(text: string, current: string, choices: SecretValues[]): boolean {
  const [first = '', ...pieces] = piecesAround(text);
  let ends = current.startsWith(first) ? [first.length] : [];
  for (const [index, gap] of gapsIn(text).entries()) {
    const ways = choices.flatMap((values) => textFor(gap, values) ?? []).map((secret) => secret + pieces[index]);
    const next = ends.flatMap((end) =>
      ways.filter((way) => current.startsWith(way, end)).map((way) => end + way.length),
    );
    ends = [...new Set(next)];
  }
  return ends.includes(current.length);
}

/** Whether a text that differs in each run has today's secret once for each gap, and so was built from the secret. */
function isBuiltFromSecrets({ text, current = '' }: CutText, withCurrent: string, secrets: SecretValues): boolean {
  const inGaps = gapsIn(text).flatMap((gap) => textFor(gap, secrets) ?? []);
  return inGaps.every((secret) => current.split(secret).length === withCurrent.split(secret).length);
}

/** Walks a saved run and the current one side by side: entries with a name are paired by it, others by their place. */
function mapCutTexts(saved: unknown, current: unknown, subject: string, change: (text: CutText) => unknown): unknown {
  if (typeof saved === 'string') {
    if (!hasGap(saved)) return saved;
    return change({ text: saved, current: typeof current === 'string' ? current : undefined, subject });
  }
  if (Array.isArray(saved)) {
    const others: unknown[] = Array.isArray(current) ? current : [];
    const byName = new Map(others.map((other) => [nameOf(other), other]));
    return saved.map((entry, index) => {
      const name = nameOf(entry);
      return mapCutTexts(entry, name ? byName.get(name) : others[index], name ?? subject, change);
    });
  }
  if (typeof saved !== 'object' || saved === null) return saved;
  const fields = Object.entries(saved).map(([key, field]) => {
    const other = (current as Record<string, unknown> | null | undefined)?.[key];
    return [key, mapCutTexts(field, other, SUBJECTS.get(key) ?? subject, change)];
  });
  return Object.fromEntries(fields);
}

const SUBJECTS = new Map([
  ['args', 'an argument'],
  ['only', '--only'],
  ['except', '--except'],
  ['steps', 'the address of a host'],
]);
