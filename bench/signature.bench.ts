import { generateKeyPairSync } from 'node:crypto';
import { DOMParser } from '@xmldom/xmldom';
import { SignedXml } from 'xml-crypto';
import { bodyOf, headerOf } from '../src/message/envelope.ts';
import { descendantsOf } from '../src/soap/elements.ts';
import { DS, ds, EXCLUSIVE_C14N, XENC } from '../src/soap/security/names.ts';
import { createSignature, verifySignature } from '../src/soap/security/signature.ts';
import { parseXml } from '../src/xml/reader.ts';
import { writeXml } from '../src/xml/writer.ts';
import type { Benchmark } from './support/bench.ts';
import { soapRequest } from './support/payloads.ts';
import { microseconds, ratio } from './support/timing.ts';

// Each side goes from text to text or to a verdict, with its own parser, and with keys that are already parsed.
const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const SHA256 = { digest: 'sha256', signatureHash: 'sha256' } as const;

function signByUs(text: string): string {
  const { root } = parseXml(text);
  const targets = new Map([['body', bodyOf(root)]]);
  headerOf(root)!.append(createSignature({ targets, key: privateKey, keyReference: ds('KeyName'), ...SHA256 }));
  return writeXml(root);
}

function verifyByUs(text: string): boolean {
  const { root } = parseXml(text);
  const byId = (uri: string | undefined) =>
    descendantsOf(root).filter((each) => `#${each.attribute('Id')}` === uri)[0]!;
  return verifySignature(headerOf(root)!.element('Signature', DS)!, publicKey, { byId }, SHA256).has(bodyOf(root));
}

function signByLibrary(text: string): string {
  const signatureAlgorithm = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';
  const signer = new SignedXml({ privateKey, signatureAlgorithm, canonicalizationAlgorithm: EXCLUSIVE_C14N });
  signer.addReference({ xpath: '/*/*[2]', digestAlgorithm: `${XENC}sha256`, transforms: [EXCLUSIVE_C14N] });
  signer.computeSignature(text, { location: { reference: '/*/*[1]', action: 'append' } });
  return signer.getSignedXml();
}

function verifyByLibrary(text: string): boolean {
  const verifier = new SignedXml({ publicCert: publicKey });
  const header = new DOMParser().parseFromString(text, 'text/xml').documentElement!.firstChild!;
  verifier.loadSignature(header.firstChild as never);
  return verifier.checkSignature(text);
}

export default {
  summary: "Signing and verifying a SOAP Body with RSA-2048 and SHA-256, beside xml-crypto's",
  async run(bench) {
    const rounds = bench.quick ? 1 : 5;
    for (const kb of [1, 100]) {
      const plain = String(soapRequest(kb).body).replace('<e:Body>', '<e:Header/><e:Body Id="body">');
      const signed = signByUs(plain);
      if (!verifyByLibrary(signed) || !verifyByUs(signByLibrary(plain)))
        throw new Error("One does not accept the other's signature");
      const works = [
        ['sign', () => signByUs(plain), () => signByLibrary(plain)],
        ['verify', () => verifyByUs(signed), () => verifyByLibrary(signed)],
      ] as const;
      for (const [name, ours, theirs] of works) {
        const faster = ratio(theirs, ours, rounds);
        bench.report(`${name}, ${kb} KB`, faster, 'x as fast', {
          atLeast: 1.5,
          note: `${microseconds(ours).toFixed(0)} us`,
        });
      }
    }
  },
} satisfies Benchmark;
