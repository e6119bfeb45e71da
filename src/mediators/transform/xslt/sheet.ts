import { setTimeout as delay } from 'node:timers/promises';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Runtime } from '../../../engine/runtime.ts';
import { type Clock, systemClock } from '../../../message/host.ts';
import { atOneTime } from '../../../message/on-clock.ts';
import type { Resource } from '../../../message/resource.ts';
import { Slots } from '../../../platform/slots.ts';
import { saxon } from '../../../xml/saxon.ts';
import type { XmlDocument, XmlElement } from '../../../xml/tree.ts';
import { XPathError } from '../../../xml/xpath/syntax.ts';
import { type Bundle, bundleOf, SaxonCompiler, StylesheetError } from '../../../xml/xslt/saxon-compiler.ts';
import { SaxonStylesheet } from '../../../xml/xslt/saxon-stylesheet.ts';
import { NeedsSaxon, type SheetSource, type TransformOptions } from '../../../xml/xslt/sheet.ts';
import { Stylesheet } from '../../../xml/xslt/stylesheet.ts';
import type { FindResource } from '../../imports.ts';
import { SheetSources } from './sources.ts';

export type Result = XmlDocument | string;

const LET_CHILD_START = 30;
const backgroundTurn = (): Slots => new Slots(1);

function saxonCompiler({ mode, settings, log }: Runtime): SaxonCompiler {
  const folder = mode === 'check' ? undefined : settings.resolvePath('data/xslt');
  const warn = (error: unknown): void => log.warn(`A compiled stylesheet could not be kept: ${errorText(error)}`);
  return new SaxonCompiler(folder, warn, mode === 'run');
}

/** One version of a stylesheet, on whichever engine can run it. */
export class Sheet {
  readonly sources: SheetSources;
  /** Undefined if the built-in compiler has taken it. */
  readonly whySaxon: NeedsSaxon | undefined;
  readonly #source: SheetSource;
  readonly #runtime: Runtime;
  readonly #builtIn: Stylesheet | undefined;
  #bundle: Bundle | undefined;
  #compiling: Promise<SaxonStylesheet> | undefined;
  #saxon: SaxonStylesheet | undefined;

  constructor(resource: Resource, find: FindResource, keysByLocation: ReadonlyMap<string, string>, runtime: Runtime) {
    this.sources = new SheetSources(find, keysByLocation, runtime.settings.home);
    this.#source = this.sources.of(resource);
    this.#runtime = runtime;
    try {
      this.#builtIn = new Stylesheet(this.#source);
    } catch (error) {
      if (!(error instanceof NeedsSaxon)) throw error;
      this.whySaxon = error;
      this.#bundle = bundleOf(this.#source);
    }
  }

  transform(source: XmlElement, options: TransformOptions, clock: Clock = systemClock): Result | Promise<Result> {
    try {
      if (this.#builtIn) return this.#builtIn.transform(source, options);
    } catch (error) {
      // A string where XSLT 1.0 needs nodes may be sound in a later version, and only this message has shown it.
      if (!(error instanceof XPathError)) throw error;
    }
    const run = (sheet: SaxonStylesheet): Result => atOneTime(clock, () => sheet.transform(source, options));
    if (this.#saxon) return run(this.#saxon);
    // Saxon loads here while its compiler runs in the child process.
    const loading = delay(LET_CHILD_START).then(saxon);
    return Promise.all([this.compileForSaxon(), loading]).then(([sheet]) => run(sheet));
  }

  /** Takes its turn behind other stylesheets. A message that needs it sooner does not wait for them. */
  async compileInBackground(isStillWanted: () => boolean): Promise<void> {
    await this.#runtime.shared(backgroundTurn).run(async () => isStillWanted() && (await this.compileForSaxon()));
  }

  /** Saxon itself is not loaded before the first message. */
  compileForSaxon(): Promise<SaxonStylesheet> {
    this.#compiling ??= this.#compile().catch((error: unknown) => {
      // A mistake in the stylesheet will not go away, but a compiler that was killed may be tried again.
      if (!(error instanceof StylesheetError)) this.#compiling = undefined;
      throw error;
    });
    return this.#compiling;
  }

  async #compile(): Promise<SaxonStylesheet> {
    this.#bundle ??= bundleOf(this.#source);
    this.#saxon = new SaxonStylesheet(await this.#runtime.shared(saxonCompiler).compile(this.#bundle), this.#bundle);
    return this.#saxon;
  }
}
