// Quick questions about what some bash may do. A wrong yes has to be harmless.

/** Bash that runs other bash, which Scotty cannot see. */
export const LOADS_CODE = /(?:^|[;&|({]|\b(?:then|else|do|if))\s*\\?(?:source|\.|eval)\s/m;

/** Whether some bash gives a variable a value that does not start with its own. */
export function assigns(code: string, name: string): boolean {
  return new RegExp(`(?:^|[\\s;&|(])${name}=(?!"?\\$\\{?${name}\\b)`).test(code);
}

/** Whether a name occurs in some bash, other than as a part of a longer one. */
export function mentions(code: string, name: string): boolean {
  for (let at = code.indexOf(name); at !== -1; at = code.indexOf(name, at + 1)) {
    if (!/\w/.test(code.charAt(at - 1) + code.charAt(at + name.length))) return true;
  }
  return false;
}
