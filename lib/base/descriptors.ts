/**
 * The descriptors that our bash keeps open beside a user's. They are high, so that neither `2>&1` nor a task's own
 * `exec 9>lock` touches them. Bash 3.2 cannot take a descriptor from a variable, so `readBash` fills in the numbers:
 * a .sh file writes `>&"$FD_MARKERS"` and `{FD_MARKERS}>&-`.
 */
export const FD = {
  /** The stdout and stdin of `scotty exec`, put aside while its preludes run. */
  SAVED_OUTPUT: 185,
  SAVED_INPUT: 186,
  /** The connection's stderr, whatever a job has done with its own. Most markers go by it. */
  MARKERS: 187,
  /** In the top level: Scotty's answers to `@dotenv`. */
  DOTENV_ANSWERS: 188,
  /** In the dispatcher: where the newest piece of a job's input reports, and the piece before it. See input.sh. */
  NEWEST_PIECE: 188,
  PREVIOUS_PIECE: 189,
} as const;

export function withDescriptorNumbers(bash: string): string {
  return bash.replace(/"\$FD_(\w+)"|\$FD_(\w+)|\{FD_(\w+)\}/g, (_, quoted, bare, braced) => {
    const name: string = quoted ?? bare ?? braced;
    if (!Object.hasOwn(FD, name)) throw new Error(`There is no descriptor called ${name}`);
    return `${FD[name as keyof typeof FD]}`;
  });
}
