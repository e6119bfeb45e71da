import type { ArtifactSpec } from '../engine/define.ts';
import { api } from './api/api.ts';
import { datasource } from './datasource.ts';
import { inboundEndpoint } from './inbound-endpoint.ts';
import { libraryImport, taskManager } from './inert.ts';
import { localEntry } from './local-entry.ts';
import { proxy } from './proxy/proxy.ts';
import { registry } from './registry/registry.ts';
import { sequence } from './sequence.ts';
import { messageProcessor } from './stores/message-processor.ts';
import { messageStore } from './stores/message-store.ts';
import { task } from './tasks/task.ts';
import { template } from './template.ts';

/** One line an artifact. `<endpoint>` is added where the catalog is made, since its shape comes from endpoints/. */
export const artifacts: readonly ArtifactSpec[] = [
  api,
  datasource,
  inboundEndpoint,
  libraryImport,
  localEntry,
  messageProcessor,
  messageStore,
  proxy,
  registry,
  sequence,
  task,
  taskManager,
  template,
];
