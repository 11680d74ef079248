import { readBash } from '../../base/assets.ts';
import { onAbort } from '../../base/cancel.ts';
import { start } from '../../base/spawn.ts';
import { hasTerminal } from '../../base/terminal.ts';
import type { SshQuestion } from './askpass.ts';
import { endWithUs } from './orphan-guard.ts';

/** ssh's question about a host key, and its second one after an unclear answer. */
export const YES_OR_NO = /\(yes\/no[^)]*\)\?\s*$|^Please type 'yes'/;

export function somebodyCanAnswer(): boolean {
  return hasTerminal() || usersAskpass('') !== undefined;
}

/** Asks where plain ssh would have: through the user's askpass program, or on the terminal. */
export async function askPerson(question: SshQuestion, host: string, stop: AbortSignal): Promise<string | undefined> {
  const { prompt, kind } = question;
  const program = usersAskpass(kind);
  const child = await start(program ? [program, prompt] : terminalCommand(question, host), {
    env: { ...process.env, SSH_ASKPASS_PROMPT: kind || undefined },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  endWithUs(child);
  const forget = onAbort(stop, () => {
    child.kill();
    child.stdout?.destroy();
  });
  let printed = '';
  child.stdout?.setEncoding('utf8').on('data', (chunk) => (printed += chunk));
  child.stdout?.resume();
  const code = await new Promise((resolve) => child.once('close', resolve));
  forget();
  // Ctrl+C may reach the child before it reaches us, and is no reason for ssh to try an empty password.
  if (code !== 0 && !stop.aborted) await new Promise((resolve) => setTimeout(resolve, 100));
  return code === 0 ? printed.split(/[\r\n]/)[0] : undefined;
}

/** The user's own program, if ssh's rules would choose it over the terminal. */
function usersAskpass(kind: string): string | undefined {
  const { SSH_ASKPASS, SSH_ASKPASS_REQUIRE = '', DISPLAY, WAYLAND_DISPLAY } = process.env;
  const requirement = SSH_ASKPASS_REQUIRE.toLowerCase();
  if (!SSH_ASKPASS || requirement === 'never') return undefined;
  if (requirement === 'force') return SSH_ASKPASS;
  const isPreferred = requirement === 'prefer' || kind === 'confirm' || !hasTerminal();
  return isPreferred && (DISPLAY || WAYLAND_DISPLAY) ? SSH_ASKPASS : undefined;
}

function terminalCommand({ prompt, kind }: SshQuestion, host: string): string[] {
  const isConfirmation = kind === 'confirm';
  // A server writes some prompts, and must not steer the terminal with them.
  const shown = `Logging in to ${host}\n${prompt}${isConfirmation ? ' (yes/no) ' : ''}`.replace(/[^\P{Cc}\n]/gu, '');
  const isSecret = !isConfirmation && !YES_OR_NO.test(prompt);
  const script = readBash('lib/connection/login/ask-person.sh');
  return ['bash', '--norc', '-p', '-c', script, 'ask', shown, isSecret ? 'secret' : ''];
}
