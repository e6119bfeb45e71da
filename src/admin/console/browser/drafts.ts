import type { FileText } from '../api.ts';

/** Unsaved text by path. It outlasts a visit to another page and a new login. */
export const drafts = new Map<string, FileText>();

addEventListener('beforeunload', (event) => {
  if (drafts.size > 0) event.preventDefault();
});
