import { statSync } from 'node:fs';
import { Problems } from '../diagnostics/problems.ts';
import { useCustomKinds } from '../message/content-type.ts';
import { loadSettings } from '../settings/load.ts';
import { generalSection } from '../settings/sections/general.ts';
import { customKindsOf } from '../settings/sections/message-formats.ts';
import type { Settings } from '../settings/settings.ts';
import { UsageError } from './command.ts';
import { printProblems } from './problem-output.ts';

/** The options of every command that works on a home folder. */
export const homeOptions = {
  home: { type: 'string', default: '.' },
  define: { type: 'string', short: 'D', multiple: true },
} as const;

/** Loads a home's settings. Errors in them are printed, and thrown as one; the other problems are returned. */
export function openHome({ home, define = [] }: { home: string; define?: string[] | undefined }): {
  settings: Settings;
  problems: Problems;
} {
  if (!statSync(home, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`the home folder ${home} does not exist; \`myelin init\` makes one`);
  const problems = new Problems();
  const settings = loadSettings({
    home,
    systemProperties: Object.fromEntries(define.map(systemProperty)),
    env: process.env,
    problems,
  });
  // `captures` and `replay` read bodies, and have no runtime to do this.
  useCustomKinds(customKindsOf(settings.section(generalSection)));
  if (problems.errorCount === 0) return { settings, problems };
  printProblems(problems.all, process.stderr);
  throw new Error('the settings have errors');
}

function systemProperty(definition: string): [name: string, value: string] {
  const [name, ...value] = definition.split('=');
  if (!name) throw new UsageError('-D needs name=value');
  return [name, value.join('=')];
}
