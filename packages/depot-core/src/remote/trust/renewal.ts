// Merging copies of a key. The library's own merge takes subkeys, names and newer bindings without verifying them,
// so a mirror could displace sound ones.
import type { Key, SignaturePacket } from 'openpgp';
import { loadOpenpgp } from './openpgp.js';

/** A primary key, a name or a subkey, with the signatures that follow it in a key file. */
interface Section {
  readonly packet: { write(): Uint8Array };
  /** What those signatures cover besides the primary key. */
  readonly signed: object;
  readonly signatures: readonly SignaturePacket[];
}

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

/** Identifies a signature by its signed part, since anybody can alter the rest. */
const idOf = ({ signatureData }: SignaturePacket): string => hex(signatureData ?? new Uint8Array());

function sectionsOf(key: Key): Section[] {
  const { directSignatures } = key as Key & { directSignatures: SignaturePacket[] };
  return [
    { packet: key.keyPacket, signed: {}, signatures: [...key.revocationSignatures, ...directSignatures] },
    ...key.users.flatMap(({ userID, selfCertifications, revocationSignatures }) =>
      userID
        ? { packet: userID, signed: { userID }, signatures: [...revocationSignatures, ...selfCertifications] }
        : [],
    ),
    ...key.subkeys.map(({ keyPacket, bindingSignatures, revocationSignatures }) => ({
      packet: keyPacket,
      signed: { bind: keyPacket },
      signatures: [...revocationSignatures, ...bindingSignatures],
    })),
  ] as Section[];
}

/** Checks a signature and ignores its dates. Those are judged later, when the key is used. */
function isMadeBy(signer: object, key: Key, signed: object, signature: SignaturePacket): Promise<boolean> {
  const covered = { key: key.keyPacket, ...signed };
  return (
    Reflect.apply(signature.verify, signature, [signer, signature.signatureType, covered, null]) as Promise<void>
  ).then(
    () => true,
    () => false,
  );
}

/** A signing subkey signs its binding too. That signature may stand in the part which anybody can strip. */
async function isVouchedFor(key: Key, { packet, signed }: Section, signature: SignaturePacket): Promise<boolean> {
  const { embeddedSignature, keyFlags } = signature;
  if (!(await isMadeBy(key.keyPacket, key, signed, signature))) return false;
  if (!('bind' in signed) || !((keyFlags?.[0] ?? 0) & (await loadOpenpgp()).enums.keyFlags.signData)) return true;
  return embeddedSignature !== null && isMadeBy(packet, key, signed, embeddedSignature);
}

/** `key` with what it has signed in other copies of itself. Gives the same object if they add nothing. */
export async function renewKey(key: Key, copies: readonly Key[]): Promise<Key> {
  const sections = new Map(sectionsOf(key).map((section) => [hex(section.packet.write()), section]));
  let isChanged = false;
  for (const section of copies.flatMap(sectionsOf)) {
    const name = hex(section.packet.write());
    for (const signature of section.signatures) {
      const known = sections.get(name) ?? { ...section, signatures: [] };
      const twin = known.signatures.find((other) => idOf(other) === idOf(signature));
      if (twin && (hex(twin.write()) === hex(signature.write()) || (await isVouchedFor(key, known, twin)))) continue;
      if (!(await isVouchedFor(key, known, signature))) continue;
      sections.set(name, { ...known, signatures: [...known.signatures.filter((other) => other !== twin), signature] });
      isChanged = true;
    }
  }
  if (!isChanged) return key;
  const openpgp = await loadOpenpgp();
  const packets = new openpgp.PacketList();
  const inOrder = [...sections.values()].sort((a, b) => Number('bind' in a.signed) - Number('bind' in b.signed));
  for (const { packet, signatures } of inOrder) packets.push(packet as never, ...(signatures as never[]));
  return openpgp.readKey({ binaryKey: packets.write() });
}
