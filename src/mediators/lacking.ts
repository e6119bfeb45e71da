const EXTENSION = 'Write it as an extension in lib/ and call it with <class>; see docs/extensions.md.';

/** Upstream's elements that Myelin does not have, each with the way out. */
export const lacking: Readonly<Record<string, string>> = {
  bean: EXTENSION,
  builder: 'Remove it: payloads are parsed when a mediator reads them.',
  dataServiceCall: 'Query the database with <dblookup> or <dbreport>.',
  ejb: 'Expose the bean over HTTP and use <call>.',
  enqueue: 'Call the sequence with <sequence key="…"/>; there are no thread pools to give priorities to.',
  entitlementService: 'Ask the policy server with <call>, and test its answer with <filter>.',
  event: 'Publish to a broker topic with <send>.',
  eventPublisher: 'Publish to a broker topic with <send>.',
  eventSource: 'Use a broker topic in place of WS-Eventing.',
  NTLM: 'Put a proxy that speaks NTLM in front of the back end.',
  oauthService: 'Check the token with <call> to the introspection endpoint.',
  opa: 'Ask the policy server with <call>, and test its answer with <filter>.',
  pojoCommand: EXTENSION,
  priorityExecutor: 'Remove it; there are no thread pools to give priorities to.',
  'priority-executor': 'Remove it; there are no thread pools to give priorities to.',
  publishEvent: 'Publish to a broker topic with <send>.',
  rule: EXTENSION,
  sampler: 'Use a message store with a sampling processor.',
  smooks: 'Use <xslt>, the CSV connector or <script>.',
};
