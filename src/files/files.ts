import type { Log } from '../diagnostics/log.ts';
import { trustedCertificates } from '../settings/key-stores.ts';
import { limitsSection } from '../settings/sections/limits.ts';
import { vfsSection } from '../settings/sections/vfs.ts';
import type { Settings } from '../settings/settings.ts';
import { FileSystems } from './file-systems.ts';
import { FileLocks } from './locks.ts';
import { FileWriter } from './writer.ts';

/** The connections and locks of one server, which the transport and the connector share. */
export class Files {
  static readonly #bySettings = new WeakMap<Settings, Files>();
  readonly systems: FileSystems;
  readonly locks: FileLocks;
  readonly writer: FileWriter;

  private constructor(settings: Settings, log: Log) {
    const limits = settings.section(limitsSection);
    this.systems = new FileSystems({
      home: settings.home,
      knownHosts: settings.section(vfsSection).knownHosts,
      trusted: () => trustedCertificates(settings),
      archiveLimits: { bytes: limits.archiveBytes, entries: limits.archiveEntries },
    });
    this.locks = new FileLocks(this.systems.local(settings.resolvePath('data/lock-drafts')), log);
    this.writer = new FileWriter(this.locks);
  }

  static of(settings: Settings, log: Log): Files {
    if (!Files.#bySettings.has(settings)) Files.#bySettings.set(settings, new Files(settings, log));
    return Files.#bySettings.get(settings)!;
  }

  /** Connections open again if it is used afterwards. */
  async close(): Promise<void> {
    await Promise.all([this.systems.close(), this.locks.close()]);
  }
}
