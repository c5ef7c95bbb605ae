import { join } from 'node:path';
import { generateKey } from 'openpgp';
import { writeTree } from './folders.js';

/** The file of a new secret key. It is shorter than those of `depot key generate`, which take seconds to make. */
export async function rsaKeyFile() {
  const { privateKey } = await generateKey({ type: 'rsa', rsaBits: 2048, userIDs: [{ name: 'ada' }], subkeys: [] });
  return join(writeTree({ 'secret.asc': privateKey }), 'secret.asc');
}
