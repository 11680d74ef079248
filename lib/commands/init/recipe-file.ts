import { quote } from '../../base/quote.ts';
import type { Project } from './project.ts';

const COMMENT_COLUMN = 20;

export interface RecipeChoices {
  recipes: string[];
  hosts: string[];
  appDir: string;
  /** Absent for an upload. */
  repository?: string;
  /** For `--template=`, whose files have always listed these settings and shared `storage/`. */
  isTemplate: boolean;
}

type Setting = [name: string, value: string, comment?: string];

/** The short Scotty.sh that uses some recipes. */
export function recipeFile(choices: RecipeChoices, project: Project): string {
  const { recipes, hosts, repository } = choices;
  // What this checkout says of branches and folders holds only for its own repository.
  const isThisRepository = repository !== undefined && repository === project.repository;
  const branch = isThisRepository ? project.branch : undefined;
  const lines = [
    '#!/usr/bin/env scotty',
    '# shellcheck shell=bash disable=SC2034',
    `# To read the steps and their settings: scotty recipe ${recipes.at(-1)}`,
    '',
    `# @recipe ${recipes.join(' ')}`,
    `# @servers web=${hosts.join(',')}`,
    ...(branch ? [`# @option branch=${branch}   # The branch, tag or commit to deploy`] : []),
    '',
    ...settingsFor(choices, project, isThisRepository).map(describeSetting),
    '',
    '# A deploy goes back to the old release if this does not answer:',
    '# HEALTH_URL=https://example.com/up',
  ];
  return `${lines.join('\n')}\n`;
}

function settingsFor(choices: RecipeChoices, project: Project, isThisRepository: boolean): Setting[] {
  const { recipes, appDir, repository, isTemplate } = choices;
  const isNode = recipes.includes('node');
  const isLaravel = recipes.includes('laravel');
  const subfolder = (isThisRepository && project.subfolder) || '';
  const settings: Setting[] = [['APP_DIR', literal(appDir.replace(/\/+$/, ''))]];

  if (repository === undefined) {
    const isWholeProject = (isNode || isLaravel) && project.recipe !== 'releases';
    settings.push(['BUILD_DIR', isWholeProject ? '.' : 'dist', 'The folder that becomes the release']);
  } else {
    settings.unshift(['REPOSITORY', literal(repository)]);
    if (subfolder || isTemplate) settings.push(['SUBFOLDER', literal(subfolder), "The app's folder in the repository"]);
  }
  if (isNode) {
    const words = project.script.map(literal).join(' ');
    settings.push(['SCRIPT', project.script.length > 1 ? `(${words})` : words, 'What node runs']);
  }
  if (isTemplate) settings.push(['KEEP', '3', 'How many releases stay']);
  const shared = isLaravel || isTemplate ? '(storage/)' : '()';
  settings.push(['SHARED', shared, 'These outlive releases, as .env does. A folder ends in a slash']);
  if (!isLaravel) settings.push(['MIGRATE_COMMAND', "''", 'Runs in the new release on one server, before the switch']);
  if (!isNode) {
    settings.push(['RELOAD_COMMAND', "''", 'Runs after the switch, as in: sudo systemctl reload php8.3-fpm']);
  }
  return settings;
}

function describeSetting([name, value, comment]: Setting): string {
  const assignment = `${name}=${value}`;
  return comment ? `${assignment.padEnd(COMMENT_COLUMN)} # ${comment}` : assignment;
}

/** In single quotes, shellcheck would take a `$` or a backslash for a mistake. */
function literal(value: string): string {
  if (/^[\w./:@-]+$/.test(value)) return value;
  return /[$`\\']/.test(value) ? `"${value.replace(/[$`\\"]/g, '\\$&')}"` : quote(value);
}
