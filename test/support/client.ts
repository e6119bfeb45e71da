import { type Agent, request as httpRequest, type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http';

export interface RequestOptions {
  /** POST when there is a body, else GET. */
  method?: string;
  headers?: OutgoingHttpHeaders;
  body?: string | Buffer;
  /** The Content-Type. By default, JSON or plain XML as the body looks. */
  type?: string;
  agent?: Agent;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  body: string;
}

/** Sends `path` exactly as given, which fetch would not. */
export function request(
  base: string,
  path: string,
  { method, headers, body, type, agent }: RequestOptions = {},
): Promise<Answer> {
  const { hostname, port } = new URL(base);
  const contentType =
    type ?? (body === undefined ? undefined : String(body).startsWith('<') ? 'application/xml' : 'application/json');
  const options = {
    host: hostname,
    port,
    path,
    method: method ?? (body === undefined ? 'GET' : 'POST'),
    headers: { ...(contentType && { 'Content-Type': contentType }), ...headers },
    agent: agent ?? false,
  };
  return new Promise((resolve, reject) => {
    httpRequest(options, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        resolve({ status: response.statusCode!, headers: response.headers, bytes, body: bytes.toString() });
      }, reject);
    })
      .on('error', reject)
      .end(body);
  });
}

export function soapEnvelope(body: string, header = ''): string {
  const headerPart = header && `<s:Header>${header}</s:Header>`;
  return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/">${headerPart}<s:Body>${body}</s:Body></s:Envelope>`;
}

export function soapRequest(body: string, action = 'urn:test', header = ''): RequestOptions {
  return { body: soapEnvelope(body, header), type: 'text/xml; charset=UTF-8', headers: { SOAPAction: `"${action}"` } };
}
