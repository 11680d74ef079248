// A Scotty.sh's saved `values` are lists of named entries, and records by name. An entry with a secret's name is that
// secret itself, and follows it when it is corrected. Any other entry only happens to hold its text, or was built from it.

type Values = Record<string, unknown>;

/** The saved values with only the entries whose names pass the test. */
export function entriesWhere(values: unknown, test: (name: string) => boolean): Values {
  const filtered = (field: unknown) => {
    if (Array.isArray(field)) return field.filter((entry) => test(nameOf(entry) ?? ''));
    if (typeof field !== 'object' || field === null) return test('') ? field : undefined;
    return Object.fromEntries(Object.entries(field).filter(([name]) => test(name)));
  };
  return Object.fromEntries(Object.entries(values as Values).map(([key, field]) => [key, filtered(field)]));
}

/** The saved values, with the secrets themselves as a new evaluation gives them. */
export function withCurrentSecrets(saved: unknown, current: unknown, secretNames: string[]): Values {
  const others = entriesWhere(saved, (name) => !secretNames.includes(name));
  const secrets = entriesWhere(current, (name) => secretNames.includes(name));
  const joined = (field: unknown, more: unknown) => {
    if (!more) return field;
    return Array.isArray(field) ? field.concat(more) : { ...(field as object), ...more };
  };
  return Object.fromEntries(Object.entries(others).map(([key, field]) => [key, joined(field, secrets[key])]));
}

export function nameOf(entry: unknown): string | undefined {
  return (entry as { name?: string } | null | undefined)?.name;
}
