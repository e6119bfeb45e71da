import type { Verdict } from '../replay/report/difference.ts';
import { Summary } from '../replay/report/summary.ts';
import { terminalReport } from '../replay/report/terminal.ts';
import { Selectors } from '../replay/selectors.ts';
import { readSupplied, type Supplied } from '../replay/supplied.ts';
import { storeOptions } from './capture-store.ts';
import { fromOptions, positiveInteger, type Values } from './command.ts';
import { isColoured, Output } from './output.ts';

export const comparisonOptions = {
  ...storeOptions,
  ignore: { type: 'string', multiple: true },
  header: { type: 'string', multiple: true, short: 'H' },
  query: { type: 'string', multiple: true },
  limit: { type: 'string', default: '100' },
} as const;

/** What `replay` and `verify` share: the options that shape a comparison, and the printing of its verdicts. */
export class Comparison {
  readonly ignored: Selectors;
  readonly supplied: Supplied;
  readonly summary: Summary;
  readonly #isJson: boolean;
  readonly #output = new Output();

  constructor({ ignore, header, query, limit, json = false }: Values<typeof comparisonOptions>) {
    this.ignored = fromOptions(() => new Selectors(ignore), '--ignore ');
    this.supplied = fromOptions(() => readSupplied(header, query));
    this.summary = new Summary(positiveInteger('--limit', limit));
    this.#isJson = json;
    if (json) this.#output.write('{"differences":[');
  }

  readonly add = (verdict: Verdict): void => {
    this.summary.add(verdict);
    if (this.#isJson && verdict.changes.length > 0) this.#output.item(verdict);
    if (this.#output.isFull) void this.#output.flush();
  };

  /** `totals` end the JSON, and `headline` the report for people. */
  finish(totals: Readonly<Record<string, number>>, headline: string): Promise<void> {
    const look = { isColoured: isColoured(process.stdout), isGood: !totals.different && !totals.failed };
    this.#output.write(
      this.#isJson ? `\n],${JSON.stringify(totals).slice(1)}\n` : terminalReport(this.summary, headline, look),
    );
    return this.#output.flush();
  }
}
