import { defineSection, key } from '../spec.ts';

const security = true;
export const STORE_TYPE = 'Not needed: JKS, PKCS12 and PEM are recognised by their content.';

export const keyStoreSection = defineSection({
  table: 'keystore',
  summary: "The server's private keys. With no store, a self-signed certificate is made under `data/`.",
  keys: {
    location: key.path('primary.file_name', 'The identity of every TLS listener and sender.', {
      default: 'repository/resources/security/wso2carbon.jks',
      aliases: ['keystore.tls.file_name'],
      security,
    }),
    type: key.string('primary.type', STORE_TYPE, { aliases: ['keystore.tls.type'] }),
    alias: key.string('primary.alias', 'The entry to use, in a store with several keys.', {
      aliases: ['keystore.tls.alias'],
      security,
    }),
    password: key.string('primary.password', "The store's password. Unset, MI's stock password is tried.", {
      aliases: ['keystore.tls.password'],
      security,
    }),
    keyPassword: key.string('primary.key_password', "The key's password, where it differs.", {
      aliases: ['keystore.tls.key_password'],
      security,
    }),
    internalLocation: key.path('internal.file_name', 'Decrypts `[secrets]`. Each key defaults to its primary one.', {
      security,
    }),
    internalType: key.string('internal.type', STORE_TYPE),
    internalAlias: key.string('internal.alias', 'The entry to use.', { security }),
    internalPassword: key.string('internal.password', "The store's password.", { security }),
    internalKeyPassword: key.string('internal.key_password', "The key's password.", { security }),
  },
});

export const trustStoreSection = defineSection({
  table: 'truststore',
  summary: "The certificates that are trusted. With no store, Node's own list of authorities is.",
  keys: {
    location: key.path('file_name', 'A JKS, PKCS12 or PEM file.', {
      default: 'repository/resources/security/client-truststore.jks',
      security,
    }),
    type: key.string('type', STORE_TYPE),
    password: key.string('password', "The store's password. Unset, MI's stock password is tried.", { security }),
    symmetricKey: key.noEffect('alias', 'it names a symmetric key, which TLS does not use', {
      aliases: ['truststore.algorithm'],
    }),
  },
});
