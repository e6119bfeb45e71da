import { basename } from 'node:path';
import { version } from '../../platform/version.ts';
import { type Call, Reply, type Route } from '../api/route.ts';

function readiness({ admin }: Call): Reply {
  const about = { version: version(), update_level: '0' };
  if (admin.isStopping) return Reply.json(503, { ...about, status: 'not ready, shutting down' });
  const faulty = admin.deployer.faulty.map(({ file }) => basename(file)).filter((name) => /\.car$/i.test(name));
  if (faulty.length === 0) return Reply.json(200, { ...about, status: 'ready' });
  return Reply.json(500, { ...about, status: 'not ready, faulty CAPPs detected', 'Faulty CAPPs': faulty });
}

export const healthRoutes: readonly Route[] = [
  { method: 'GET', path: '/healthz', access: 'open', protocols: 'readinessProtocols', handle: readiness },
  {
    method: 'GET',
    path: '/liveness',
    access: 'open',
    protocols: 'livenessProtocols',
    handle: () => ({ server: 'started' }),
  },
];
