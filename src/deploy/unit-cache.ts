import { readFileSync, statSync } from 'node:fs';
import type { Catalog } from '../engine/catalog.ts';
import { fileStamp } from '../engine/locations.ts';
import { parseUnit, readUnit, type Unit } from './unit.ts';

/** File times move in steps, so a file this fresh may change again without its stamp changing. */
const UNSETTLED_MS = 2000;

interface Entry {
  readonly unit: Unit;
  readonly bytes: Buffer;
  /** Undefined while the file is too fresh for its stamp to be trusted. */
  readonly stamp: string | undefined;
}

/** Reads files into units, and gives the same unit again for as long as the bytes are the same. */
export class UnitCache {
  readonly #catalog: Catalog;
  #entries = new Map<string, Entry>();

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  read(files: readonly string[]): Unit[] {
    const entries = new Map<string, Entry>();
    const units = files.flatMap((file) => {
      try {
        const entry = this.#read(file);
        entries.set(file, entry);
        return entry.unit;
      } catch (error) {
        return (error as NodeJS.ErrnoException).code === 'ENOENT' ? [] : readUnit(file, this.#catalog);
      }
    });
    this.#entries = entries;
    return units;
  }

  #read(file: string): Entry {
    const known = this.#entries.get(file);
    const stamp = fileStamp(file);
    if (known?.stamp !== undefined && known.stamp === stamp) return known;
    const isSettled = Date.now() - statSync(file).ctimeMs > UNSETTLED_MS;
    const bytes = readFileSync(file);
    const unit = known?.bytes.equals(bytes) ? known.unit : parseUnit(file, bytes, this.#catalog);
    return { unit, bytes, stamp: isSettled ? stamp : undefined };
  }
}
