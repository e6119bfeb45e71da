import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { buildConfiguration } from '../deploy/build.ts';
import { artifactFolders, findArtifactFiles, isHidden } from '../deploy/discovery.ts';
import { isResourceFolder } from '../deploy/packages/project.ts';
import { parseUnit, type Unit } from '../deploy/unit.ts';
import { errorText } from '../diagnostics/error-text.ts';
import { formatProblem, type Problem } from '../diagnostics/problems.ts';
import { Slots } from '../platform/slots.ts';
import { writeWhole } from '../platform/write-whole.ts';
import { serverSection } from '../settings/sections/server.ts';
import { decodeXmlSource } from '../xml/reader.ts';
import type { Admin } from './admin.ts';
import { Refusal } from './api/route.ts';
import { maskText, unmaskText } from './masking.ts';

export interface Verdict {
  readonly isValid: boolean;
  /** Those of the file, and those that it would cause in others. */
  readonly problems: readonly Problem[];
}

const repositories = new WeakMap<Admin, Repository>();

/** The artifact files, as operators edit them. A `file` is relative to the home. Each method may throw a `Refusal`. */
export class Repository {
  readonly #admin: Admin;
  readonly #turn = new Slots(1);

  private constructor(admin: Admin) {
    this.#admin = admin;
  }

  static of(admin: Admin): Repository {
    if (!repositories.has(admin)) repositories.set(admin, new Repository(admin));
    return repositories.get(admin)!;
  }

  /** Where new files go. */
  get root(): string {
    return artifactFolders(this.#admin.runtime.settings).roots[0]!;
  }

  shown(path: string): string {
    return this.#admin.runtime.settings.relativePath(path);
  }

  shownProblem(problem: Problem): Problem {
    const message = maskText(problem.message.replaceAll(this.#admin.runtime.settings.home + sep, ''));
    return { ...problem, file: this.shown(problem.file), message };
  }

  /** Those of a file, or of anything inside an application. */
  problemsOf(path: string): Problem[] {
    return this.#admin.deployer.problems
      .filter(({ file }) => isPartOf(file, path))
      .map((problem) => this.shownProblem(problem));
  }

  /** With its secrets masked. `version` lets a later save notice that someone else has changed it. */
  read(file: string): { file: string; content: string; version: string } {
    const path = this.#existing(file);
    const bytes = readFileSync(path);
    return { file: this.shown(path), content: maskText(decodeXmlSource(bytes)), version: versionOf(bytes) };
  }

  /** Where an artifact that names no file would go. */
  fileFor(content: string): string {
    const { catalog } = this.#admin.runtime;
    const [definition] = parseUnit('', inUtf8(content), catalog).artifacts;
    const name = (definition && catalog.artifacts.get(definition.element)?.name(definition.fields)) || 'new';
    const stem = join(this.root, name.replace(/[^\p{L}\p{N}_-]+/gu, '_').slice(0, 50));
    let path = `${stem}.xml`;
    for (let count = 2; existsSync(path); count++) path = `${stem}-${count}.xml`;
    return this.shown(path);
  }

  /** What deploying this content would do. Nothing is saved. */
  check(file: string, content: string): Promise<Verdict> {
    return this.inTurn(() => {
      const path = this.#located(file);
      return this.#checkBytes(path, this.#bytesOf(path, content));
    });
  }

  /** Checks, saves, and resolves when every worker runs it. `expected` is `new`, `existing`, or a version. */
  save(file: string, content: string, expected: string): Promise<Verdict & { version: string }> {
    return this.inTurn(async () => {
      const path = expected === 'new' ? this.#located(file) : this.#existing(file);
      if (expected === 'new' && existsSync(path)) throw new Refusal(409, `${file} already exists`);
      if (expected !== 'new' && expected !== 'existing' && versionOf(readFileSync(path)) !== expected)
        throw new Refusal(409, `${file} has changed since it was read`);
      const bytes = this.#bytesOf(path, content);
      const verdict = await this.#checkBytes(path, bytes);
      if (!verdict.isValid)
        throw new Refusal(400, `${file} has errors, and was not saved`, { problems: verdict.problems });
      await this.replace(path, bytes);
      return { ...verdict, version: versionOf(bytes) };
    });
  }

  /** Saves a `.car`. One with errors is kept, as it may be waiting for another, but never in place of a good one. */
  saveApplication(path: string, bytes: Buffer): Promise<void> {
    return this.inTurn(async () => {
      const { runtime, deployer } = this.#admin;
      if (existsSync(path) && !deployer.faulty.some(({ file }) => file === path)) {
        const { readUnsavedApplication } = await import('../deploy/packages/application.ts');
        const unit = await readUnsavedApplication(path, bytes, runtime);
        const { problems } = await this.#try(path, unit).finally(() => unit.dispose?.());
        const file = this.shown(path);
        if (problems.some((problem) => problem.severity === 'error' && isPartOf(problem.file, file)))
          throw new Refusal(400, `The upload has errors, and did not replace ${file}`, { isDeployed: false, problems });
      }
      await this.replace(path, bytes);
    });
  }

  /** Unless forced, refuses to remove what other artifacts need. */
  remove(file: string, isForced: boolean): Promise<void> {
    return this.inTurn(async () => {
      const path = this.#existing(file);
      const { problems } = await this.#try(path, undefined);
      if (problems.length > 0 && !isForced)
        throw new Refusal(409, `Other artifacts need ${file}; add force=true to remove it anyway`, { problems });
      await this.replace(path, undefined);
    });
  }

  /** Changes take turns, so that none is checked against files that another is changing. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#turn.run(work);
  }

  /** Writes or removes a file, and deploys in every worker. */
  async replace(path: string, bytes: Buffer | undefined): Promise<void> {
    try {
      if (bytes) writeWhole(path, bytes, { flush: true });
      else rmSync(path);
    } catch (error) {
      throw new Refusal(500, `${this.shown(path)} cannot be changed: ${errorText(error)}`);
    }
    await this.#admin.deployEverywhere();
  }

  files(): string[] {
    return findArtifactFiles(artifactFolders(this.#admin.runtime.settings));
  }

  #bytesOf(path: string, content: string): Buffer {
    try {
      return inUtf8(unmaskText(content, existsSync(path) ? decodeXmlSource(readFileSync(path)) : ''));
    } catch (error) {
      throw new Refusal(400, errorText(error));
    }
  }

  #checkBytes(path: string, bytes: Buffer): Promise<Verdict> {
    const unit = parseUnit(path, bytes, this.#admin.runtime.catalog);
    if (!unit.isArtifact)
      unit.problems.error('unknown-element', { file: path, line: 1, column: 1 }, 'this XML is not an artifact');
    return this.#try(path, unit);
  }

  /** Builds the configuration that the change would make, and throws it away. */
  async #try(path: string, unit: Unit | undefined): Promise<Verdict> {
    const { runtime, deployer } = this.#admin;
    // The watcher may be about to. Without one, a mere check must not deploy what lies on disk, and in one worker alone.
    if (runtime.settings.section(serverSection).hotDeployment) await deployer.deploy();
    const others = [...deployer.deployments.values()].map(({ unit }) => unit).filter(({ file }) => file !== path);
    // A file that is being edited is compiled afresh, so that its problems have the lines of the new text.
    const previous = new Map([...deployer.deployments].filter(([file]) => file !== path));
    const build = await buildConfiguration(runtime, unit ? [...others, unit] : others, previous);
    for (const { compilation } of build.compiled) await compilation.dispose();
    const known = new Set(deployer.problems.map(formatProblem));
    const isBroken = build.faulty.has(path);
    const problems = build.problems.all.filter(
      (problem) => isPartOf(problem.file, path) || (!isBroken && !known.has(formatProblem(problem))),
    );
    const isValid = !isBroken && problems.every(({ severity }) => severity !== 'error');
    return { isValid, problems: problems.map((problem) => this.shownProblem(problem)) };
  }

  #existing(file: string): string {
    const path = this.#located(file);
    if (!existsSync(path)) throw new Refusal(404, `There is no artifact file ${file}`);
    return path;
  }

  /** Only a place that deployment looks at. */
  #located(file: string): string {
    const { settings } = this.#admin.runtime;
    const { roots, isLeftOut } = artifactFolders(settings);
    const path = settings.resolvePath(file);
    const root = roots.find((root) => path.startsWith(root + sep));
    let isAllowed = root !== undefined && /\.xml$/i.test(path) && !/[\p{Cc}!]/u.test(path.slice(root.length));
    for (let part = path; isAllowed && part !== root; part = dirname(part))
      isAllowed =
        !isHidden(part) && !isLeftOut(part) && !isResourceFolder(part) && Buffer.byteLength(basename(part)) < 230;
    if (!isAllowed)
      throw new Refusal(400, `An artifact file ends in .xml and lies under ${this.shown(this.root) || '.'}/`);
    return path;
  }
}

/** It is that file, or lies inside that application. */
function isPartOf(file: string, whole: string): boolean {
  return file === whole || file.startsWith(`${whole}!/`);
}

/** With a declaration that says so. */
function inUtf8(xml: string): Buffer {
  return Buffer.from(xml.replace(/^(\ufeff?<\?xml[^>]*?encoding\s*=\s*["'])(?!utf-8["'])[^"']*/i, '$1UTF-8'));
}

function versionOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('base64url').slice(0, 22);
}
