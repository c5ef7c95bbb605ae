// The key of a device, in the forms that GRUB and eris_rom can verify with.
import type { SecretKeyPacket } from 'openpgp';
import { DepotError } from '../errors/error.js';
import { fingerprintOf, loadOpenpgp } from '../remote/trust/pubkey.js';
import type { Signer } from '../remote/trust/signer.js';

export interface DeviceKey {
  readonly fingerprint: string;
  /** The OpenPGP packet of the public key, for `grub-mkimage --pubkey`. */
  readonly packet: Buffer;
  readonly modulus: Uint8Array;
  readonly exponent: number;
  /** A detached OpenPGP signature. The same bytes always get the same one. */
  sign(bytes: Uint8Array): Promise<Buffer>;
}

const TAGS = { signature: 2, publicKey: 6 };
const ISSUER_SUBPACKET = 16;

/** An old-style packet with a length of two bytes (RFC 4880, 4.2.1), which is the only form that eris_rom reads. */
const packetOf = (tag: number, body: Uint8Array): Buffer =>
  Buffer.from([0x81 | (tag << 2), body.length >> 8, body.length & 0xff, ...body]);

export async function deviceKeyOf({ part }: Signer, file: string): Promise<DeviceKey> {
  const openpgp = await loadOpenpgp();
  const secret = part.keyPacket as SecretKeyPacket;
  const { n, e } = secret.publicParams as { n?: Uint8Array; e?: Uint8Array };
  const isRsa = secret.version === 4 && secret.algorithm === openpgp.enums.publicKey.rsaEncryptSign;
  if (!isRsa || !n || !e || n.length < 256 || n.length > 1024 || e.length > 4) {
    throw new DepotError('bad-key', `GRUB cannot verify with the key in ${file}: it needs RSA of 2048 to 8192 bits`, {
      hint: 'make a key with "depot key generate"',
    });
  }
  return {
    fingerprint: fingerprintOf(part),
    packet: packetOf(TAGS.publicKey, Reflect.apply(openpgp.PublicKeyPacket.prototype.write, secret, [])),
    modulus: n,
    exponent: Buffer.from(e).readUIntBE(0, e.length),
    async sign(bytes: Uint8Array): Promise<Buffer> {
      const signature = Object.assign(new openpgp.SignaturePacket(), {
        signatureType: openpgp.enums.signature.binary,
        publicKeyAlgorithm: secret.algorithm,
        hashAlgorithm: openpgp.enums.hash.sha256,
      });
      const [literal] = (await openpgp.createMessage({ binary: bytes })).packets;
      const config = { ...openpgp.config, nonDeterministicSignaturesViaNotation: false };
      // Dated as the key is, so that the same input gives the same image.
      await Reflect.apply(signature.sign, signature, [secret, literal, secret.created, false, config]);
      // GRUB 2.06 looks for the issuer only among the subpackets that are not hashed.
      const body = Buffer.from(signature.write());
      const hashed = 6 + body.readUInt16BE(4);
      const issuer = Buffer.concat([
        Buffer.from([0, 10, 9, ISSUER_SUBPACKET]),
        Buffer.from(part.getKeyID().toHex(), 'hex'),
      ]);
      const rest = body.subarray(hashed + 2 + body.readUInt16BE(hashed));
      return packetOf(TAGS.signature, Buffer.concat([body.subarray(0, hashed), issuer, rest]));
    },
  };
}
