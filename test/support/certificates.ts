import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { md, pki } from 'node-forge';
import { scratchFolder } from './servers';

const DAY = 86_400_000;

/** Made for each run, so that no key is ever committed. */
export function selfSigned() {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  const made = Object.assign(pki.createCertificate(), {
    publicKey: pki.publicKeyFromPem(publicKey),
    serialNumber: `01${randomBytes(8).toString('hex')}`,
    validity: { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + 2 * DAY) },
  });
  const name = [{ name: 'commonName', value: 'localhost' }];
  made.setSubject(name);
  made.setIssuer(name);
  made.setExtensions([{ name: 'basicConstraints', cA: true }, { name: 'subjectKeyIdentifier' }]);
  made.sign(pki.privateKeyFromPem(privateKey), md.sha256.create());
  const certificate = pki.certificateToPem(made).replaceAll('\r\n', '\n');

  const folder = scratchFolder();
  const [keyFile, certificateFile] = ['key.pem', 'certificate.pem'].map((file) =>
    path.join(folder, file),
  );
  writeFileSync(keyFile, privateKey, { mode: 0o600 });
  writeFileSync(certificateFile, certificate);
  return { keyFile, certificateFile, privateKey, certificate };
}
