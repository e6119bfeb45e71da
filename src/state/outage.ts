import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { forwardingStore, invoke, type Store } from './store.ts';

/** Names the cluster store in every failure, and logs once when it starts to fail and once when it works again. */
export function reportingOutages(store: Store, url: string, log: Log): Store {
  const label = `the cluster store ${withoutCredentials(url)}`;
  let isFailing = false;
  return forwardingStore(async (operation, args) => {
    try {
      const result = await invoke(store, operation, args);
      if (isFailing && operation !== 'close') log.info(`${label} works again`);
      isFailing = false;
      return result;
    } catch (cause) {
      const text = `${label} failed: ${errorText(cause)}`;
      if (!isFailing) log.error(text);
      isFailing = true;
      throw new Error(text, { cause });
    }
  });
}

function withoutCredentials(url: string): string {
  return url.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '');
}
