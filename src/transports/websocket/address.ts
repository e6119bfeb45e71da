export function parseAddress(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || url.hash) throw new Error('the WebSocket address has no host, or has a fragment');
  return url;
}
