export function policy(terms: string): string {
  const namespaces =
    'xmlns:wsp="http://schemas.xmlsoap.org/ws/2004/09/policy" xmlns:t="http://www.wso2.org/products/wso2commons/throttle"';
  return `<wsp:Policy ${namespaces}><t:MediatorThrottleAssertion>${terms}</t:MediatorThrottleAssertion></wsp:Policy>`;
}

export const concurrency = (limit: number) => `<t:MaximumConcurrentAccess>${limit}</t:MaximumConcurrentAccess>`;
export const perHour = (count: number) => `<t:MaximumCount>${count}</t:MaximumCount><t:UnitTime>3600000</t:UnitTime>`;
export const entry = (type: string, id: string, access: string) =>
  `<wsp:Policy><t:ID t:type="${type}">${id}</t:ID>${access}</wsp:Policy>`;

export const REJECT = '<onReject><property name="HTTP_SC" scope="axis2" value="429"/><respond/></onReject>';

/** A throttle that answers 429 to what it rejects. */
export function throttle(terms: string, id = 'limit'): string {
  return `<throttle id="${id}"><policy>${policy(terms)}</policy>${REJECT}</throttle>`;
}

/** How many answers had each status. */
export function tally(answers: { status: number }[]): Record<number, number> {
  const counts: Record<number, number> = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

export function atOnce<T>(count: number, send: (index: number) => T): Promise<Awaited<T>[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => send(index)));
}
