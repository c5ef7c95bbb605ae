// The rules of trust, with values alone.
import * as openpgp from 'openpgp';
import { expect, it } from 'vitest';
import { signHandover } from '../../src/remote/trust/handover.js';
import { intactText } from '../../src/remote/trust/intact.js';
import { readPubkey } from '../../src/remote/trust/pubkey.js';
import { followHandovers, isRollback, requireUnexpired } from '../../src/remote/trust/rules.js';
import { Verifier } from '../../src/remote/trust/verifier.js';

async function newSigner(config = {}) {
  const { privateKey } = await openpgp.generateKey({ userIDs: { name: 'ada' }, subkeys: [], format: 'object', config });
  const clearsign = async (text) =>
    Buffer.from(
      await openpgp.sign({ message: await openpgp.createCleartextMessage({ text }), signingKeys: privateKey }),
    );
  return { pubkey: await readPubkey(privateKey.toPublic().write(), 'pubkey'), clearsign };
}

/** The fingerprints that the walk tries, where each pair is a handover that the mirror has. */
async function keysTried(first, pairs) {
  const files = new Map();
  for (const [from, to, signer = from] of pairs)
    files.set(
      `ada/handovers/${from.pubkey.fingerprints[0]}`,
      await signHandover('ada', { ...signer, pubkey: from.pubkey }, to.pubkey),
    );
  const tried = [];
  const get = async ({ name, accept }) => files.get(name) && accept(files.get(name));
  return followHandovers('ada', async (key = first.pubkey) => {
    tried.push(key.fingerprints[0]);
    return { outcome: tried, verifier: new Verifier('ada', key, {}), get };
  });
}

it('handovers are followed to their end, not round a circle for ever, and only if the trusted key has signed them', async () => {
  const [a, b, c] = await Promise.all([newSigner(), newSigner(), newSigner()]);
  const chain = [
    [a, b],
    [b, c],
  ];
  expect(await keysTried(a, chain)).toEqual([a, b, c].map(({ pubkey }) => pubkey.fingerprints[0]));
  expect(await keysTried(a, [...chain, [c, a]])).toHaveLength(33);
  await expect(keysTried(a, [[a, b, b]])).rejects.toMatchObject({ code: 'bad-signature' });
});

it.each([
  [4, 'seen', true],
  [5, 'other', true],
  [5, 'seen', false],
  [6, 'other', false],
])('after head number 5, is number %i with the %s catalog a rollback: %s', (sequence, entries, expected) => {
  expect(isRollback({ sequence, roots: { entries } }, { sequence: 5, catalog: 'seen' })).toBe(expected);
});

it('a head is refused from the moment that it states', () => {
  const head = { provider: 'ada', expires: new Date(5000) };
  expect(() => requireUnexpired(head, new Date(4999))).not.toThrow();
  expect(() => requireUnexpired(head, new Date(5000))).toThrow('expired at 1970-01-01T00:00:05Z');
});

it.each([false, true])(
  'a whole message is told from an altered one without its key (version 6: %s)',
  async (v6Keys) => {
    const text = String(await (await newSigner({ v6Keys })).clearsign('one\n- two\n'));
    for (const saved of [text, text.replaceAll('\n', '\r\n')])
      expect(await intactText(Buffer.from(saved))).toBe('one\n- two\n');
    await expect(intactText(Buffer.from(text.slice(0, -40)))).rejects.toMatchObject({ code: 'bad-handover' });
  },
);
