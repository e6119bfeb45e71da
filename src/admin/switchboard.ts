import { createHash } from 'node:crypto';
import type { Deployer } from '../deploy/deployer.ts';
import type { CompiledArtifact } from '../engine/compile.ts';
import type { Endpoint } from '../engine/endpoint.ts';
import { ENDPOINTS } from '../engine/kinds.ts';
import type { Runtime } from '../engine/runtime.ts';
import type { Broadcast } from '../engine/workers.ts';

type SwitchName = 'active' | 'trace' | 'statistics';

interface Change {
  readonly noun: string;
  readonly name: string;
  readonly switch: SwitchName;
  /** Of the definition that was switched. */
  readonly fingerprint: string;
  /** Undefined forgets the change. */
  readonly isOn: boolean | undefined;
}

/** Operators' switches, in every worker. One holds until its artifact is edited or removed, or the daemon stops. */
export class Switchboard {
  readonly #runtime: Runtime;
  readonly #changes = new Map<string, Change>();
  /** What each change was last applied to: switching an endpoint on again would end a later suspension. */
  readonly #applied = new WeakMap<Change, CompiledArtifact>();
  readonly #broadcast: Broadcast<Change, void>;

  constructor(runtime: Runtime, deployer: Deployer) {
    this.#runtime = runtime;
    this.#broadcast = runtime.workers.command('admin switch', async (change: Change) => {
      if (change.isOn === undefined) {
        if (this.#changes.get(keyOf(change))?.fingerprint === change.fingerprint) this.#changes.delete(keyOf(change));
        return;
      }
      this.#changes.set(keyOf(change), change);
      if (this.#apply(change) && change.switch === 'active') await deployer.updateActivities();
    });
    deployer.afterSwap.push(() => this.#reapply());
  }

  /** A worker that is starting catches up by itself. */
  async set({ kind, name, definition }: CompiledArtifact, which: SwitchName, isOn: boolean): Promise<void> {
    await this.#send({ noun: kind.noun, name, switch: which, fingerprint: fingerprintOf(definition), isOn });
  }

  #send(change: Change): Promise<unknown> {
    return this.#broadcast(change, { rememberAs: `switch ${keyOf(change)}` });
  }

  /** An unchanged artifact is compiled again when something that it reads changes. */
  #reapply(): void {
    for (const change of this.#changes.values()) {
      if (this.#apply(change) || this.#runtime.workers.index > 0) continue;
      this.#send({ ...change, isOn: undefined }).catch(() => undefined);
    }
  }

  #apply(change: Change): boolean {
    const artifact = this.#runtime.configuration.artifacts.find(
      ({ kind, name, value }) => kind.noun === change.noun && name === change.name && value !== undefined,
    );
    if (!artifact) return false;
    if (this.#applied.get(change) === artifact) return true;
    if (fingerprintOf(artifact.definition) !== change.fingerprint) return false;
    const isOn = change.isOn === true;
    if (change.switch !== 'active') artifact.compilation.switches[change.switch] = isOn;
    else if (artifact.kind === ENDPOINTS) (artifact.value as Endpoint).switchOn(isOn);
    else artifact.compilation.isActive = isOn;
    this.#applied.set(change, artifact);
    return true;
  }
}

function keyOf(change: Change): string {
  return `${change.switch} ${change.noun} ${change.name}`;
}

function fingerprintOf(definition: object): string {
  return createHash('sha256').update(JSON.stringify(definition)).digest('base64url');
}
