// Finding damage in a signed message whose key is not at hand, such as the first handover of a provider who is new to
// the store. It finds no forgery.
import { DepotError } from '../../errors/error.js';
import { loadOpenpgp } from './openpgp.js';

const checksumIn = (armored: string): string | undefined => /^=\S{4}(?=\s*$)/m.exec(armored)?.[0];

/** The text of a message in the cleartext form. A signature begins with two bytes of the text's hash, and its armor has a checksum. */
export async function intactText(bytes: Uint8Array): Promise<string> {
  const openpgp = await loadOpenpgp();
  const cleartextMessage = Buffer.from(bytes).toString();
  try {
    const message = await openpgp.readCleartextMessage({ cleartextMessage });
    const armor = cleartextMessage.slice(cleartextMessage.lastIndexOf('-----BEGIN PGP SIGNATURE-----'));
    const { data } = await openpgp.unarmor(armor);
    const again = openpgp.armor(openpgp.enums.armor.signature, data, undefined, undefined, undefined, true);
    const [packet] = (await openpgp.readSignature({ armoredSignature: armor })).packets;
    const [literal] = (await openpgp.createMessage({ text: message.getText() })).packets;
    // The library's types leave this method out.
    const signature = packet as unknown as { hash(type: unknown, data: unknown): Promise<Uint8Array> };
    const hash = await signature.hash(packet?.signatureType, literal);
    const isSameHash = Buffer.from(hash.subarray(0, 2)).equals(packet?.signedHashValue ?? Buffer.of());
    if (isSameHash && [undefined, checksumIn(again)].includes(checksumIn(armor))) return message.getText();
  } catch {}
  throw new DepotError('bad-handover', 'it is cut short or altered');
}
