import { request } from './client.ts';

/** The metrics at a management URL: each value by its series, as written. */
export async function scrape(url: string): Promise<Record<string, number>> {
  const { body } = await request(url, '/metric-service/metrics');
  return Object.fromEntries([...body.matchAll(/^(\w.*) (\S+)$/gm)].map(([, series, value]) => [series, Number(value)]));
}
