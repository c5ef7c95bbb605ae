// The C code on processors that this machine is not: NEON, and x86 without AVX-512 or without AVX2.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { scratch } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { noReference } from '../../../../test/support/reference.js';
import { lacks } from '../../../../test/support/tools.js';
import * as eris from '../../src/index.js';
import { computeWithNoble } from '../../src/vector-kernel/noble.js';
import { CRYPTOGRAPHY } from '../../vector-kernel/native/compile.js';
import { fromBase32, same, sourceOf, vectors } from '../support.js';

const KINDS = ['hash', 'seal', 'seal with secret', 'open'];

function buildDriver(compiler, ...flags) {
  const driver = join(scratch(), 'driver');
  const sources = [join(import.meta.dirname, 'driver.c'), ...CRYPTOGRAPHY];
  execFileSync(compiler, ['-static', '-Wall', '-Wextra', '-Werror', ...flags, ...sources, '-o', driver]);
  return driver;
}

function request({ kind, blockSize, data, nonce = 0, secret, pairs }) {
  const count = data.length / blockSize;
  const head = Uint32Array.of(KINDS.indexOf(secret ? `${kind} with secret` : kind), blockSize, count, nonce);
  return Buffer.concat([Buffer.from(head.buffer), secret ?? Buffer.alloc(32), pairs ?? Buffer.alloc(64 * count), data]);
}

const run = ([program, ...args], input) => execFileSync(program, args, { input, maxBuffer: 2 ** 28 });

/** Jobs of every kind and block size, for each count up to two full groups and one more. */
function* jobsFor(lanes) {
  for (const blockSize of [1024, 32768]) {
    for (let count = 0; count <= 2 * lanes + 1; count++) {
      const seed = `${blockSize} ${count}`;
      const job = () => ({ blockSize, data: noise(count * blockSize, seed), nonce: noise(1, seed)[0] });
      yield { ...job(), kind: 'hash' };
      yield { ...job(), kind: 'seal' };
      yield { ...job(), kind: 'seal', secret: noise(32, count) };
      yield { ...job(), kind: 'open', pairs: noise(64 * count, count) };
    }
  }
}

function expectAsNoble(command, lanes) {
  const jobs = [...jobsFor(lanes)];
  const answers = run(command, Buffer.concat(jobs.map(request)));
  let at = 0;
  for (const job of jobs) {
    const expected = Buffer.concat([computeWithNoble(job), job.data]);
    const what = `${job.kind} of ${job.data.length} bytes in blocks of ${job.blockSize}`;
    expect(same(answers.subarray(at, at + expected.length), expected), what).toBe(true);
    at += expected.length;
  }
  expect(answers).toHaveLength(at);
}

describe.skipIf(lacks('aarch64-linux-gnu-gcc', 'qemu-aarch64'))('NEON under qemu-aarch64', () => {
  let driver;
  beforeAll(() => {
    driver = buildDriver('aarch64-linux-gnu-gcc', '-O2');
  });

  test('is found, and does every job as the noble code does', () => {
    expect(String(run(['qemu-aarch64', driver]))).toBe('neon\n');
    expectAsNoble(['qemu-aarch64', driver, 'neon'], 2);
  });

  test('has no undefined behaviour', () => {
    const flags = ['-O1', '-fsanitize=undefined', '-fsanitize-undefined-trap-on-error'];
    expectAsNoble(['qemu-aarch64', buildDriver('aarch64-linux-gnu-gcc', ...flags), 'neon'], 2);
  });

  test.skipIf(noReference)('passes the official vectors', async () => {
    const kernel = async (job) => {
      if (job.scattered) job.data.set(Buffer.concat(job.scattered));
      const answer = run(['qemu-aarch64', driver, 'neon'], request(job));
      return { output: answer.subarray(0, -job.data.length), data: answer.subarray(-job.data.length) };
    };
    for (const vector of vectors().filter(({ intact }) => !intact)) {
      const decoding = eris.decodeBytes(eris.parseUrn(vector.urn), sourceOf(vector), { kernel });
      if (vector.failure) {
        await expect(decoding).rejects.toMatchObject({ code: vector.failure });
        continue;
      }
      const content = fromBase32(vector.content);
      expect(same(await decoding, content)).toBe(true);
      const secret = fromBase32(vector['convergence-secret']);
      const options = { kernel, secret, blockSize: vector['block-size'], version: vector.version };
      expect(eris.formatUrn((await eris.encode(content, undefined, options)).capability)).toBe(vector.urn);
    }
  });
});

describe.skipIf(process.arch !== 'x64' || lacks('gcc', 'qemu-x86_64'))('older x86 processors', () => {
  let driver;
  beforeAll(() => {
    driver = buildDriver('gcc', '-O2');
  });

  test('one without AVX2 is offered nothing', () => {
    expect(String(run(['qemu-x86_64', '-cpu', 'Nehalem', driver]))).toBe('');
  });

  test('one without AVX-512 is offered AVX2, which needs no later instruction', () => {
    const command = ['qemu-x86_64', '-cpu', 'Nehalem,+xsave,+avx,+avx2', driver];
    expect(String(run(command))).toBe('avx2\n');
    expectAsNoble([...command, 'avx2'], 4);
  });
});
