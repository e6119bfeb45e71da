// Debian's brokers, for test/system/ and the benchmarks. Every port that they open is on loopback.
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ServerProcess, type StoreServer, unusedPort } from './server-process.ts';

const JARS = ['slf4j-nop', 'xstream', 'xpp3', 'mxparser', 'xmlpull', 'jettison'].map(
  (name) => `/usr/share/java/${name}.jar`,
);
const QUICK_JAVA = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xmx512m'];

function controls(server: ServerProcess, folder: string, ...others: ServerProcess[]) {
  return {
    crash: () => server.end('SIGKILL'),
    restart: () => server.start(),
    async stop() {
      for (const process of [server, ...others]) await process.end('SIGKILL');
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export interface ActiveMq extends StoreServer {
  /** `url` is its STOMP address. */
  openWireUrl: string;
  /** Starts a Java JMS client, and gives a function that runs one command of jms/Client.java. */
  javaClient(): (command: object) => Promise<Record<string, unknown>>;
}

export async function startActiveMq(): Promise<ActiveMq> {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-activemq-'));
  const classPath = ['-cp', [folder, ...JARS, '/usr/share/activemq/lib/*'].join(':')];
  const sources = ['Broker', 'Client'].map((name) => join(import.meta.dirname, `jms/${name}.java`));
  execFileSync('javac', [
    ...QUICK_JAVA.map((flag) => `-J${flag}`),
    ...classPath,
    '-proc:none',
    '-d',
    folder,
    ...sources,
  ]);
  const [openWire, port] = [await unusedPort(), await unusedPort()];
  const java = [...QUICK_JAVA, ...classPath];
  const server = new ServerProcess('java', [...java, 'Broker', folder, `${openWire}`, `${port}`], /broker is ready/);
  await server.start();
  const openWireUrl = `tcp://127.0.0.1:${openWire}`;
  const own = controls(server, folder);
  const clients: (() => void)[] = [];
  return {
    ...own,
    url: `stomp://127.0.0.1:${port}`,
    port,
    openWireUrl,
    stop() {
      for (const end of clients) end();
      return own.stop();
    },
    javaClient() {
      const child = spawn('java', [...java, 'Client', openWireUrl], { stdio: ['pipe', 'pipe', 'inherit'] });
      const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
      clients.push(() => child.kill('SIGKILL'));
      return async (command) => {
        child.stdin.write(`${JSON.stringify(command)}\n`);
        return JSON.parse((await lines.next()).value);
      };
    },
  };
}

/** It speaks AMQP 0-9-1 and 1.0 on the one port. */
export async function startRabbitMq(): Promise<StoreServer> {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-rabbitmq-'));
  const [port, distribution, mapper] = [await unusedPort(), await unusedPort(), await unusedPort()];
  writeFileSync(join(folder, 'rabbitmq.conf'), `listeners.tcp.1 = 127.0.0.1:${port}\n`);
  writeFileSync(join(folder, 'plugins'), '[rabbitmq_amqp1_0].');
  const runtime = readdirSync('/usr/lib/erlang').find((name) => name.startsWith('erts-'));
  const epmd = new ServerProcess(
    `/usr/lib/erlang/${runtime}/bin/epmd`,
    ['-d', '-address', '127.0.0.1', '-port', `${mapper}`],
    /epmd running/,
  );
  await epmd.start();
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    LANG: 'C.UTF-8',
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: `${mapper}`,
    ERL_FLAGS: '-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none',
    RABBITMQ_NODENAME: `myelin${port}@localhost`,
    RABBITMQ_DIST_PORT: `${distribution}`,
    RABBITMQ_CONF_ENV_FILE: join(folder, 'none'),
    RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq.conf'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: folder,
    RABBITMQ_LOGS: '-',
    // The script then becomes the server, so that a signal reaches it.
    RUNNING_UNDER_SYSTEMD: 'true',
  };
  const server = new ServerProcess('/usr/lib/rabbitmq/bin/rabbitmq-server', [], /started TCP listener/, {
    env,
    cwd: folder,
  });
  await server.start();
  return { url: `amqp://127.0.0.1:${port}`, port, ...controls(server, folder, epmd) };
}

export async function startMosquitto(): Promise<StoreServer> {
  const folder = mkdtempSync(join(tmpdir(), 'myelin-mosquitto-'));
  const port = await unusedPort();
  const settings = [
    `listener ${port} 127.0.0.1`,
    'allow_anonymous true',
    `user ${userInfo().username}`,
    'max_queued_messages 0',
  ];
  writeFileSync(join(folder, 'mosquitto.conf'), `${settings.join('\n')}\n`);
  const server = new ServerProcess(
    '/usr/sbin/mosquitto',
    ['-c', join(folder, 'mosquitto.conf')],
    /mosquitto version \S+ running/,
  );
  await server.start();
  return { url: `mqtt://127.0.0.1:${port}`, port, ...controls(server, folder) };
}
