import { defineSection, key } from '../spec.ts';
import { STORE_TYPE } from './key-stores.ts';

const security = true;

export const vfsSection = defineSection({
  table: 'transport.vfs',
  summary: 'Files: proxies with `transports="vfs"` and `vfs:` endpoints.',
  keys: {
    listenerEnabled: key.boolean('listener.enable', 'Lets proxies poll for files.', {
      default: true,
      aliases: ['axis2.receiver.vfs'],
    }),
    senderEnabled: key.boolean('sender.enable', 'Lets endpoints write files.', {
      default: true,
      aliases: ['axis2.sender.vfs'],
    }),
    listenerParameters: key.table('listener.parameter', 'Defaults for every proxy, such as `transport.vfs.Locking`.', {
      aliases: ['axis2.receiver.vfs'],
    }),
    senderParameters: key.table('sender.parameter', 'Defaults for the options of every `vfs:` address.', {
      aliases: ['axis2.sender.vfs'],
    }),
    knownHosts: key.path('known_hosts', 'The keys of trusted SFTP servers. Unset, `~/.ssh/known_hosts`.', { security }),
    keyStore: key.path('listener.keystore.location', 'Decrypts `vault-decrypt` values. Unset, the primary store.', {
      aliases: ['axis2.receiver.vfs.keystore.identity.location'],
      security,
    }),
    keyStoreType: key.string('listener.keystore.type', STORE_TYPE, {
      aliases: ['axis2.receiver.vfs.keystore.identity.type'],
    }),
    keyStorePassword: key.string('listener.keystore.password', "The store's password.", {
      aliases: ['axis2.receiver.vfs.keystore.identity.store.password'],
      security,
    }),
    keyPassword: key.string('listener.keystore.key_password', "The key's password, where it differs.", {
      aliases: ['axis2.receiver.vfs.keystore.identity.key.password'],
      security,
    }),
    keyAlias: key.string('listener.keystore.alias', 'The entry to use.', {
      aliases: ['axis2.receiver.vfs.keystore.identity.alias'],
      security,
    }),
  },
});
