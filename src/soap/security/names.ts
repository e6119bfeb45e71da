import { elementsOf } from '../elements.ts';

const OASIS_2004 = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss';
const OASIS_11 = 'http://docs.oasis-open.org/wss/oasis-wss';

export const WSSE = `${OASIS_2004}-wssecurity-secext-1.0.xsd`;
export const WSSE11 = `${OASIS_11}-wssecurity-secext-1.1.xsd`;
export const WSU = `${OASIS_2004}-wssecurity-utility-1.0.xsd`;
export const DS = 'http://www.w3.org/2000/09/xmldsig#';
export const XENC = 'http://www.w3.org/2001/04/xmlenc#';
export const EXCLUSIVE_C14N = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const CONVERSATION_NAMESPACES = [
  'http://schemas.xmlsoap.org/ws/2005/02/sc',
  'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512',
] as const;

export const ValueType = {
  base64: `${OASIS_2004}-soap-message-security-1.0#Base64Binary`,
  x509: `${OASIS_2004}-x509-token-profile-1.0#X509v3`,
  subjectKey: `${OASIS_2004}-x509-token-profile-1.0#X509SubjectKeyIdentifier`,
  thumbprint: `${OASIS_11}-soap-message-security-1.1#ThumbprintSHA1`,
  encryptedKey: `${OASIS_11}-soap-message-security-1.1#EncryptedKey`,
  encryptedKeyHash: `${OASIS_11}-soap-message-security-1.1#EncryptedKeySHA1`,
  passwordText: `${OASIS_2004}-username-token-profile-1.0#PasswordText`,
  passwordDigest: `${OASIS_2004}-username-token-profile-1.0#PasswordDigest`,
} as const;

export const wsse = elementsOf('wsse', WSSE);
export const wsu = elementsOf('wsu', WSU);
export const ds = elementsOf('ds', DS);
export const xenc = elementsOf('xenc', XENC);
