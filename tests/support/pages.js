import { readFileSync } from 'node:fs';
import { ROOT } from './tools.js';

/** The code blocks of one language under a heading of the manual, so that tests run what the page shows. */
export function blocksUnder(page, heading, language = 'bash') {
  const sections = readFileSync(`${ROOT}/docs/${page}`, 'utf8').split(/^## /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.matchAll(/^```(\w*)\n(.*?)^```$/gms)].filter((match) => match[1] === language);
  if (blocks.length === 0) throw new Error(`docs/${page} has no ${language} block under "${heading}"`);
  return blocks.map((match) => match[2]);
}

/** A page's text with its example hosts and paths replaced by the test's. Each has to be there. */
export function adapted(text, replacements) {
  return Object.entries(replacements).reduce((result, [example, ours]) => {
    if (!result.includes(example)) throw new Error(`The page no longer has ${example}`);
    return result.replaceAll(example, ours);
  }, text);
}
