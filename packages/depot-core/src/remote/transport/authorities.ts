// The certificate authorities that a server is checked against: Node's own, and all that curl and AWS's tools trust.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { SecureContext } from 'node:tls';
import { describeError } from '../../errors/describe.js';
import { memoized } from '../../task/memo.js';
import { decodeText, requireTextSize } from '../../text/decode.js';

/** Each names a file of PEM certificates. */
const VARIABLES = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'AWS_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS'];

/** Where Debian, Arch and Alpine; Fedora; openSUSE; and macOS keep the system's bundle. The first that exists counts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** OpenSSL reads only the files of SSL_CERT_DIR that are named after the hash of their subject. */
const HASHED_NAME = /^[0-9a-f]{8}\.\d+$/;

const certificatesIn = (text: string): string[] =>
  [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g)].map(
    ([, body = '']) => `-----BEGIN CERTIFICATE-----\n${body.replace(/\s/g, '')}\n-----END CERTIFICATE-----\n`,
  );

function readCertificates(file: string): string[] {
  requireTextSize(statSync(file).size, file);
  return certificatesIn(decodeText(readFileSync(file), file));
}

const readFolder = (folder: string): string[] =>
  readdirSync(folder)
    .filter((name) => HASHED_NAME.test(name) && existsSync(join(folder, name)))
    .flatMap((name) => readCertificates(join(folder, name)));

interface Authorities {
  readonly certificates: readonly string[];
  /** A sentence for each setting that gave no certificate. That only matters once a server is refused. */
  readonly faults: readonly string[];
}

/** The authorities of this machine and of the environment. `awsBundle` is the `ca_bundle` of an AWS profile. */
export function localAuthorities(awsBundle?: string): Authorities {
  const certificates: string[] = [];
  const faults: string[] = [];
  const take = (setting: string, path: string | undefined, read = readCertificates): void => {
    if (!path) return;
    try {
      const found = read(path);
      if (found.length === 0) faults.push(`${setting} is ${path}, which holds no PEM certificate`);
      certificates.push(...found);
    } catch (error) {
      faults.push(`${setting} is of no use: ${describeError(error).message}`);
    }
  };
  take("the system's bundle", SYSTEM_BUNDLES.find(existsSync));
  for (const name of VARIABLES) take(name, process.env[name]);
  for (const folder of process.env.SSL_CERT_DIR?.split(delimiter) ?? []) take('SSL_CERT_DIR', folder, readFolder);
  take("the AWS profile's ca_bundle", awsBundle);
  return { certificates, faults };
}

/** Made once, since parsing the certificates takes longer than most requests. */
export const secureContext = memoized(async (awsBundle: string | undefined): Promise<SecureContext> => {
  const tls = await import('node:tls');
  const all = [...certificatesIn(tls.rootCertificates.join('')), ...localAuthorities(awsBundle).certificates];
  return tls.createSecureContext({ ca: [...new Set(all)] });
});

/** What to do about a server whose authority is unknown. */
export const adviceOnAuthorities = (awsBundle: string | undefined): string =>
  localAuthorities(awsBundle).faults[0] ?? 'to trust its authority, name that certificate in SSL_CERT_FILE';
