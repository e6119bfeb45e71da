import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { decodeUserFile } from '../platform/charset.ts';
import { managementSection } from '../settings/sections/admin.ts';
import type { Settings } from '../settings/settings.ts';

const FILE = 'data/admin-password';

export const FIRST_USER = 'admin';

/** With no users in the settings, there is one administrator, whose password is in a file that only its owner reads. */
export function hasFirstUser(settings: Settings): boolean {
  const { users, hasFileUsers } = settings.section(managementSection);
  return hasFileUsers && users.length === 0;
}

/** The log says where the password is and never what it is, since logs are passed around. */
export function makeFirstPassword(settings: Settings, log: Log): void {
  const file = settings.resolvePath(FILE);
  try {
    if (readFirstPassword(settings) === undefined) {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, `${randomBytes(18).toString('base64url')}\n`, { mode: 0o600 });
    }
    log.info(`Log in as "${FIRST_USER}" with the password in ${file}`);
  } catch (error) {
    log.warn(`Nobody can log in to the management API: ${errorText(error)}. Add a user to [[internal_apis.users]].`);
  }
}

/** Read for each login, so that an edit of the file applies at once. */
export function readFirstPassword(settings: Settings): string | undefined {
  try {
    return decodeUserFile(readFileSync(settings.resolvePath(FILE))).trim() || undefined;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}
