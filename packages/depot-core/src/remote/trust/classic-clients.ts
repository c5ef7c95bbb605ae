// Which signatures the clients of a classic depot can verify. Sculpt OS has a part of GnuPG 2.2.4 with RSA alone, and
// takes the first packet of `pubkey` for the only key. Goa and tool/depot call gpg, which is 2.2 on many systems.
import type { Task } from '../../task/task.js';
import { fingerprintOf, type KeyPart, type Pubkey } from './pubkey.js';
import type { Signer } from './signer.js';

/** The library's names for what RFC 9580 has added. GnuPG's own Ed25519 is `eddsaLegacy` to it. */
const NEWER_ALGORITHMS = ['ed25519', 'ed448'];

const algorithmOf = (part: KeyPart): string => part.getAlgorithmInfo().algorithm;
const isVersionSix = ({ keyPacket }: KeyPart): boolean => keyPacket.version === 6;

/** `published` is the mirror's `pubkey`, which may hold other keys beside the signer's. */
export function warnOfClassicClients({ pubkey, part }: Signer, published: Pubkey | undefined, task: Task): void {
  const [key = part] = pubkey.keys;
  const { keys } = published?.fingerprints.includes(fingerprintOf(key)) ? published : pubkey;
  const versionSix = isVersionSix(part) && 'they are made with a key of version 6';
  const forSculpt = [
    versionSix,
    fingerprintOf(part) !== fingerprintOf(key) && 'they are made with a subkey',
    !algorithmOf(part).startsWith('rsa') && 'they are made with another algorithm than RSA',
    fingerprintOf(keys[0] ?? key) !== fingerprintOf(key) && 'it reads only the first key in pubkey, which is another',
  ].filter(Boolean);
  const forGnupg =
    versionSix ||
    ([key, part].some((each) => NEWER_ALGORITHMS.includes(algorithmOf(each))) &&
      'they need an algorithm in the form that RFC 9580 has added') ||
    (keys.some(isVersionSix) && 'pubkey also holds a key of version 6, at which it stops reading');
  if (forSculpt.length > 0) {
    task.onWarning?.({
      code: 'key-not-for-sculpt',
      message: `Sculpt OS cannot verify these signatures: ${forSculpt.join('; ')}`,
      hint: 'it needs a primary RSA key of version 4 that comes first in pubkey, such as "depot key generate" makes',
    });
  }
  if (forGnupg) {
    task.onWarning?.({
      code: 'key-not-for-gnupg',
      message: `GnuPG 2.2, and so Goa and tool/depot with it, cannot verify these signatures: ${forGnupg}`,
      hint: 'use only keys that gpg or "depot key generate" has made',
    });
  }
}
