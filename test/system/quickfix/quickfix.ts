import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';

export interface PeerSettings {
  readonly version: string;
  readonly sender: string;
  readonly target: string;
  readonly port: number;
}

export interface Orders {
  readonly count: number;
  /** How many may be unanswered. */
  readonly window: number;
  readonly pauseMicroseconds?: number;
}

/** A running peer.cpp. */
export class QuickFixPeer extends EventEmitter {
  /** Each message by tag. */
  readonly received: Record<string, string>[] = [];
  readonly #child: ChildProcess;
  readonly #lines = new Map<string, string>();
  #hasExited = false;

  constructor(program: string, args: readonly string[]) {
    super();
    this.#child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    createInterface(this.#child.stdout!).on('line', (line) => {
      const [, word = line, rest = ''] = /^(\w+) (.*)$/.exec(line) ?? [];
      if (word === 'received')
        this.received.push(Object.fromEntries(rest.split('\x01').map((pair) => pair.split('='))));
      else this.#lines.set(word, rest);
      this.emit('change');
    });
    this.#child.on('close', () => {
      this.#hasExited = true;
      this.emit('change');
    });
  }

  async until(isMet: () => boolean): Promise<void> {
    while (!isMet()) {
      if (this.#hasExited) throw new Error('The QuickFIX peer has exited');
      await once(this, 'change');
    }
  }

  /** What follows the word on the line that starts with it. */
  async line(word: 'ready' | 'finished'): Promise<string> {
    await this.until(() => this.#lines.has(word));
    return this.#lines.get(word)!;
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.until(() => this.#hasExited);
  }
}

/** Builds peer.cpp against Debian's libquickfix-dev, and runs it with file stores and dictionary checks. */
export class QuickFix {
  readonly #folder: string;
  readonly #peers: QuickFixPeer[] = [];
  readonly #flags: readonly string[];
  #started = 0;

  private constructor(folder: string, isQuiet: boolean) {
    this.#folder = folder;
    this.#flags = isQuiet ? ['quiet'] : [];
  }

  static async build(folder: string, { isQuiet = false } = {}): Promise<QuickFix> {
    const source = join(import.meta.dirname, 'peer.cpp');
    // QuickFIX's headers do not compile as C++17.
    const options = ['-std=c++14', '-w', isQuiet ? '-O2' : '-O0', '-o', join(folder, 'peer')];
    await promisify(execFile)('g++', [...options, source, '-lquickfix', '-lpthread']);
    return new QuickFix(folder, isQuiet);
  }

  async executor(settings: PeerSettings): Promise<QuickFixPeer> {
    const peer = this.#start(
      'executor',
      settings,
      ['ConnectionType=acceptor', `SocketAcceptPort=${settings.port}`],
      [],
    );
    await peer.line('ready');
    return peer;
  }

  trader(settings: PeerSettings, { count, window, pauseMicroseconds = 0 }: Orders): QuickFixPeer {
    const lines = ['ConnectionType=initiator', 'SocketConnectHost=127.0.0.1', `SocketConnectPort=${settings.port}`];
    return this.#start('trader', settings, lines, [count, window, pauseMicroseconds]);
  }

  async stopAll(): Promise<void> {
    await Promise.all(this.#peers.splice(0).map((peer) => peer.stop()));
  }

  #start(mode: string, { version, sender, target }: PeerSettings, own: string[], args: number[]): QuickFixPeer {
    const path = join(this.#folder, `${mode}-${++this.#started}`);
    const dictionary = join(import.meta.dirname, `../../../vendor/quickfix/${version.replaceAll('.', '')}.xml.gz`);
    writeFileSync(`${path}.xml`, gunzipSync(readFileSync(dictionary)));
    const common = [
      'StartTime=00:00:00',
      'EndTime=00:00:00',
      'HeartBtInt=30',
      'ReconnectInterval=1',
      'SocketNodelay=Y',
    ];
    const files = [`FileStorePath=${path}`, `DataDictionary=${path}.xml`];
    const session = ['[SESSION]', `BeginString=${version}`, `SenderCompID=${sender}`, `TargetCompID=${target}`];
    writeFileSync(`${path}.cfg`, ['[DEFAULT]', ...common, ...files, ...own, ...session, ''].join('\n'));
    const peer = new QuickFixPeer(join(this.#folder, 'peer'), [
      mode,
      `${path}.cfg`,
      ...args.map(String),
      ...this.#flags,
    ]);
    this.#peers.push(peer);
    return peer;
  }
}
