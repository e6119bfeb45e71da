/** The other names of a transport's parameter: under `parameter.` in deployment.toml, and in axis2.xml. */
export function parameter(scheme: 'http' | 'https', side: 'listener' | 'sender', name: string): string[] {
  const axis2 = `axis2.${side === 'listener' ? 'receiver' : 'sender'}.${scheme}.${name}`;
  const toml = [`transport.${scheme}.${side}.parameter.${name}`];
  if (scheme === 'https') toml.push(`transport.http.${side}.secured_parameter.${name}`);
  if (side === 'listener' && name === 'port') toml.push(`transport.passthru.${scheme}.listener.port`);
  return [...toml, axis2];
}
