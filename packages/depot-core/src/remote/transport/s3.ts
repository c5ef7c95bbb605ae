// A published depot in an S3 bucket.

import { setTimeout as sleep } from 'node:timers/promises';
import { formatReference } from '@eris-depot/eris/node';
import { mapConcurrently, type Task } from '../../task/task.js';
import { forgetAbsence, noteAbsence } from './absence.js';
import { fileHeaders } from './file-headers.js';
import type { HttpAnswer } from './http.js';
import { amountOf, type ListedFile, type ReadOptions, type Storage, TransferError, urlPath } from './mirror.js';
import { S3Client, type S3Request, textIn } from './s3-client.js';
import { type Condition, findCondition, LOST, USUAL_CONDITION } from './s3-conditions.js';

const RACES = 30;
const REQUESTS_AT_ONCE = 16;

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

const unescapedXml = (text: string): string =>
  text.replace(/&(?:#(x?[0-9a-f]{1,5})|(\w+));/gi, (all, number, name) =>
    number ? String.fromCodePoint(Number(`0${number}`) || 0xfffd) : (ENTITIES[name] ?? all),
  );

/** The pages of a listing. A thousand objects come with each request, where asking for each takes one. */
async function* pagesOf(client: S3Client, prefix: string, query = ''): AsyncGenerator<string> {
  for (let marker = ''; ; ) {
    const after = marker && `&marker=${encodeURIComponent(marker)}`;
    const xml = Buffer.from(
      (await client.send(`?prefix=${encodeURIComponent(prefix)}${query}${after}`, {})).body,
    ).toString();
    yield xml;
    if (textIn(xml, 'IsTruncated') !== 'true') return;
    const last = unescapedXml(textIn(xml, 'NextMarker') ?? textIn(xml.slice(xml.lastIndexOf('<Key>')), 'Key') ?? '');
    if (last === marker || last === '') throw new TransferError('refused', 'its list of files does not go on');
    marker = last;
  }
}

async function listFiles(client: S3Client, root: string, folder: string): Promise<ListedFile[]> {
  const files: ListedFile[] = [];
  for await (const xml of pagesOf(client, root + folder)) {
    for (const entry of xml.split('<Contents>').slice(1)) {
      const [key = '', size, time = ''] = ['Key', 'Size', 'LastModified'].map((tag) => textIn(entry, tag));
      const name = unescapedXml(key).slice(root.length);
      // A key may be anything, but a name with an empty or a hidden element is no file of a depot.
      if (!/(^|\/)([./]|$)/.test(name.slice(folder.length)))
        files.push({ name, size: Number(size), modified: new Date(time) });
    }
  }
  return files;
}

async function namesIn(client: S3Client, prefix: string): Promise<string[]> {
  const names: string[] = [];
  for await (const xml of pagesOf(client, prefix, '&delimiter=%2F')) {
    for (const [, key = ''] of xml.matchAll(/<(?:Key|Prefix)>([^<]*)</g))
      names.push(unescapedXml(key).slice(prefix.length).replace(/\/$/, ''));
  }
  return names.filter((name) => name !== '' && !name.startsWith('.'));
}

export function s3Storage(location: string, timeoutSeconds: number, task: Task): Storage {
  const [bucket = '', ...folders] = location.slice('s3://'.length).split('/');
  const prefix = folders.map((folder) => folder && `${folder}/`).join('');
  const client = new S3Client(bucket, timeoutSeconds, task);
  const send = client.send.bind(client);
  const list = (folder: string): Promise<ListedFile[]> => listFiles(client, prefix, folder);
  forgetAbsence(location);
  const pathOf = (name: string): string => urlPath(prefix + name);
  let condition: Condition | undefined = USUAL_CONDITION;
  const put = (name: string, body: Uint8Array, only?: S3Request): Promise<HttpAnswer> =>
    send(
      pathOf(name),
      { ...only, method: 'PUT', body, headers: { ...fileHeaders(name), ...only?.headers } },
      only ? LOST : [],
    );
  const sizeOf = async (name: string): Promise<number | undefined> => {
    const { status, headers } = await send(pathOf(name), { method: 'HEAD' }, [404]);
    return status === 200 ? Number(headers['content-length']) : undefined;
  };
  /** Repeats a conditional write until it gives a result. */
  const race = async <T>(attempt: () => Promise<T | undefined>): Promise<T> => {
    for (let round = 1; round <= RACES; round++) {
      const result = await attempt();
      if (result !== undefined) return result;
      await sleep(Math.random() * 50 * round, undefined, { signal: task.signal });
    }
    throw new TransferError('refused', `other publishers came first ${RACES} times in a row`);
  };
  let listed: Promise<Map<string, number>> | undefined;
  return {
    location,
    get url(): string {
      return `${client.url}/${urlPath(prefix)}`.replace(/\/$/, '');
    },
    sizeOf,
    list,
    namesIn: (folder) => namesIn(client, prefix + folder),
    async remove(names: readonly string[]): Promise<void> {
      if (names.some((name) => name.startsWith('blocks/'))) listed = undefined;
      await mapConcurrently(names, REQUESTS_AT_ONCE, (name) => send(pathOf(name), { method: 'DELETE' }, [404]));
    },
    async read(name: string, options: ReadOptions): Promise<Uint8Array | undefined> {
      const { maxBytes, signal, onChunk, impatient } = options;
      const { status, body } = await send(pathOf(name), { maxBytes, signal, onChunk, impatient }, [404]);
      return status === 404 ? void noteAbsence(location, status) : body;
    },
    write: async (name, bytes) => void (await put(name, bytes)),
    writeBlocks: async (references, blocks) => {
      listed ??= list('blocks/').then((blocks) => new Map(blocks.map(({ name, size }) => [name, size])));
      const sizes = await listed;
      const written = await mapConcurrently(blocks, REQUESTS_AT_ONCE, async (block, index) => {
        const name = `blocks/${formatReference(references[index] as Uint8Array)}`;
        if (sizes.get(name) === block.length) return [];
        await put(name, block);
        sizes.set(name, block.length);
        return [block];
      });
      return amountOf(written.flat());
    },
    syncBlocks: async () => {},
    async probe(name: string): Promise<void> {
      condition = await findCondition(client, pathOf(name));
      if (condition?.name === USUAL_CONDITION.name) return;
      task.onNote?.(
        condition
          ? `at ${location}, the head is protected by a lease and by ${condition.name}`
          : `${location} has no conditional writes, so only a lease protects the head: depot commands take turns, but another program that writes there is not noticed`,
      );
    },
    async update(name: string, change: Parameters<Storage['update']>[1]): Promise<void> {
      await race(async () => {
        const old = await send(pathOf(name), {}, [404]);
        const exists = old.status === 200;
        const changed = await change(exists ? old.body : undefined);
        const only = condition?.request(exists ? (condition.versionIn(old.headers) ?? '') : undefined);
        const answer = changed && (await put(name, changed, only));
        return !answer || answer.status < 300 || undefined;
      });
    },
  };
}
