import { type Bytes, toDisplayText } from '../../../base/bytes.ts';
import { Exclusions } from '../exclusions.ts';
import { tokensOf } from '../globs.ts';
import { TransferError } from '../transfer-error.ts';

// `exclude:"storage .env"` is one glob, as `exclude:"My Documents"` has to be. Only the files can tell which was meant.

const SEPARATOR = /^[\s;:|'"]$/;

interface UploadPaths {
  /** What the upload would send or delete. */
  affected(): { path: Bytes }[];
  /** All that is in FROM and TO, excluded or not. */
  everything(): { path: Bytes }[];
  /** A glob together with its other readings. */
  readingsOf(globs: string[]): Promise<string[]>;
}

/** The globs that this one would be if it were a list with something other than commas in it, or else none. */
export function listItemsOf(glob: string): string[] {
  const separated = tokensOf(glob).map((token) => (SEPARATOR.test(token) ? '\0' : token));
  const words = separated.join('').replaceAll('--exclude=', '').split('\0').filter(Boolean);
  return words[0] === glob ? [] : words;
}

/** Fails if a glob matches nothing, while one of its words matches something that would be sent or deleted. */
export async function checkForHiddenLists(globs: string[], upload: UploadPaths): Promise<void> {
  for (const glob of globs) {
    const words = listItemsOf(glob).filter(isReadable);
    if (words.length === 0) continue;
    const asList = new Exclusions(await upload.readingsOf(words));
    const unprotected = upload.affected().find(({ path }) => asList.covers(path))?.path;
    if (!unprotected) continue;
    const asOne = new Exclusions(await upload.readingsOf([glob]));
    if (upload.everything().some(({ path }) => asOne.covers(path))) continue;
    throw new TransferError(
      `exclude reads "${glob}" as one name, so it would not protect ${toDisplayText(unprotected)}`,
      {
        hint: `For a list, write exclude:${words.join()}. For one name, put the character in brackets, as in my[ ]files.`,
      },
    );
  }
}

/** A word of a sound name need not be a sound glob, as in `draft !1`. */
function isReadable(word: string): boolean {
  try {
    return Boolean(new Exclusions([word]));
  } catch {
    return false;
  }
}
