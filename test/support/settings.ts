import { formatProblem, Problems } from '../../src/diagnostics/problems.ts';
import { type LoadOptions, loadSettings } from '../../src/settings/load.ts';
import { temporaryFolder, writeFile } from './home.ts';

type Files = Record<string, string | Buffer>;

/** Loads the settings of a temporary home, given its files or just its deployment.toml. Call it inside a test. */
export function settingsOf(files: string | Files, options: Partial<LoadOptions> = {}) {
  const home = temporaryFolder();
  for (const [name, content] of Object.entries(typeof files === 'string' ? { 'conf/deployment.toml': files } : files))
    writeFile(home, name, content);
  const problems = new Problems();
  const settings = loadSettings({ home, problems, ...options });
  /** Each problem as it is printed, with paths relative to the home. */
  const report = problems.all.map((problem) => formatProblem(problem).replaceAll(`${home}/`, ''));
  return { settings, home, problems, report };
}
