import { statSync } from 'node:fs';
import type { Capture } from '../replay/capture.ts';
import { compileFilter, type FilterText } from '../replay/filter.ts';
import { readCaptures } from '../replay/store/reader.ts';
import { storeFolder } from '../replay/store/segments.ts';
import type { Settings } from '../settings/settings.ts';
import { fromOptions } from './command.ts';
import { homeOptions } from './home.ts';
import { warn } from './output.ts';

const many = { type: 'string', multiple: true } as const;

/** The options of every command that reads captures. */
export const storeOptions = {
  ...homeOptions,
  store: { type: 'string' },
  service: many,
  id: many,
  status: many,
  method: many,
  since: { type: 'string' },
  until: { type: 'string' },
  json: { type: 'boolean' },
} as const;

export const STORE_HELP = `  --home DIR       The home folder (default: the current one)
  -D name=value    Sets a system property
  --store DIR      Reads another folder of segments than the home's
  --service NAME   Only this service. This and the next three may be repeated
  --id ID          Only the captures whose id starts so
  --status CODE    Only those whose client got this status, such as 404 or 5xx
  --method METHOD  Only those with this method
  --since TIME     Only from this time: 2026-01-31T09:00Z, or an age such as 30m, 2h, 1d
  --until TIME     Only before this time`;

/** The captures that the options select, read as they are asked for. */
export function selectedCaptures(
  settings: Settings,
  values: FilterText & { store?: string | undefined },
): Iterable<Capture> & { folder: string } {
  const accepts = fromOptions(() => compileFilter(values));
  const folder = values.store ?? storeFolder(settings);
  // A home that has captured nothing has no such folder, but one that is named is a slip.
  if (values.store !== undefined && !statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`there is no folder ${folder}`);
  return {
    folder,
    *[Symbol.iterator]() {
      for (const capture of readCaptures(folder, warn)) if (accepts(capture)) yield capture;
    },
  };
}
