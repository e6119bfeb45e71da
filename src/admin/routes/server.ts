import { release, type } from 'node:os';
import { version } from '../../platform/version.ts';
import { type Call, Refusal, type Route } from '../api/route.ts';
import { CORRELATION } from '../telemetry/correlation-log.ts';

function about({ admin: { runtime } }: Call): unknown {
  return {
    productName: 'Myelin',
    productVersion: version(),
    carbonHome: runtime.settings.home,
    osName: type(),
    osVersion: release(),
    // Upstream's names, which clients print, for the runtime that there is.
    javaHome: process.execPath,
    javaVersion: process.version,
    javaVendor: 'Node.js',
    workers: runtime.workers.count,
  };
}

async function stop(call: Call): Promise<unknown> {
  const status = (await call.json()).required('status');
  const [, request, manner] = /^(shutdown|restart)(Gracefully)?$/.exec(status) ?? [];
  if (request !== 'shutdown' && request !== 'restart') throw new Refusal(400, 'Provided state is not valid');
  call.audit(`Asked for a ${request}`);
  setImmediate(() => call.admin.server.signal(request));
  return { Message: `The server will start to ${request}${manner ? ' gracefully' : ''}.` };
}

function requireCorrelation(name: string): void {
  if (name !== CORRELATION) throw new Refusal(400, `The only configuration is "${CORRELATION}"`);
}

function readConfig(call: Call): unknown {
  requireCorrelation(call.parameter('configName'));
  return { configName: CORRELATION, configs: { enabled: call.admin.correlation.isOn } };
}

async function writeConfig(call: Call): Promise<unknown> {
  const body = await call.json();
  requireCorrelation(body.required('configName'));
  const enabled = String((body.members.configs as { enabled?: unknown } | null | undefined)?.enabled);
  if (enabled !== 'true' && enabled !== 'false') throw new Refusal(400, '"configs.enabled" must be true or false');
  await call.admin.correlation.switchOn(enabled === 'true');
  call.audit(`Switched the correlation log ${enabled === 'true' ? 'on' : 'off'}`);
  return { message: 'Successfully Updated Correlation Logs Status' };
}

export const serverRoutes: readonly Route[] = [
  { method: 'GET', path: '/management/server', handle: about },
  { method: 'PATCH', path: '/management/server', handle: stop },
  { method: 'GET', path: '/management/configs', access: 'administrator', handle: readConfig },
  { method: 'PUT', path: '/management/configs', access: 'administrator', handle: writeConfig },
];
