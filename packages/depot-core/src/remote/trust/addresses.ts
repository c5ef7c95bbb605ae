// Where a provider's depot is to be found: the file `download`, and the mirrors that a head names.
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DepotError } from '../../errors/error.js';
import { readTextFile } from '../../host/text-file.js';
import type { Task } from '../../task/task.js';
import { decodeText, textLines } from '../../text/decode.js';
import { parseMirrorUrl, publicLocation } from '../transport/locations.js';
import type { Storage } from '../transport/mirror.js';
import type { Provider } from './providers.js';

const DOWNLOAD_BYTES = 2 ** 20;
/** Each mirror is asked for the head on every fetch. */
const MOST_FURTHER_MIRRORS = 8;

/** A mirror may be written as a path, if it is clear that it is one. */
const folderAsUrl = (location: string): string =>
  /^\.{0,2}\//.test(location) ? pathToFileURL(location).href : location;

/** Checks the mirrors that a user gives for a provider. */
export function mirrorUrls(locations: readonly string[]): string[] {
  const urls = [...new Set(locations.map(folderAsUrl))];
  for (const url of urls) parseMirrorUrl(url);
  return urls;
}

/** Genode's tools append a slash and a path, and drop every apostrophe. */
const publicAddress = (url: string): string => publicLocation(url).replace(/\/+$/, '').replaceAll("'", '%27');

const isWeb = (url: string): boolean => /^https?:\/\//i.test(url);

/** Those tools take the whole file for one address, and hand it to curl. */
function downloadText(addresses: readonly string[]): string | undefined {
  const usable = addresses.find(isWeb) ?? addresses.find((address) => /^file:/i.test(address));
  return usable && `${usable}\n`;
}

/** What Genode's tools and Goa need to know of a provider. No password is in it. */
export function providerFiles({ pubkey, urls }: Provider): {
  pubkey: string | undefined;
  download: string | undefined;
} {
  return { pubkey: pubkey || undefined, download: downloadText(urls.map(publicAddress)) };
}

/**
 * The mirrors of a signed head that a client adds to its own. Only web servers count: a provider must not direct a
 * client to the client's own files, or make it use its S3 account.
 */
export function furtherMirrors(own: readonly string[], named: readonly string[] = []): string[] {
  const known = new Set(own.map(publicAddress));
  const usable = named.filter((url) => isWeb(url) && URL.canParse(url) && !/[?#\s]/.test(url)).map(publicAddress);
  return [...new Set(usable)].filter((url) => !known.has(url)).slice(0, MOST_FURTHER_MIRRORS);
}

/** Writes `<user>/download`, and returns all the public addresses: those given, else those that the file had. */
export async function writeDownload(
  storage: Storage,
  user: string,
  urls: readonly string[] | undefined,
  task: Task,
): Promise<string[]> {
  const name = `${user}/download`;
  const old = (await storage.read(name, { maxBytes: DOWNLOAD_BYTES })) ?? new Uint8Array();
  const stated = urls?.length ? urls : textLines(decodeText(old, name)).map(({ text }) => text);
  // A bucket has an address of its own. The path of a folder means nothing on other machines.
  const guessed = stated.length === 0 && isWeb(storage.url) ? [storage.url] : [];
  const addresses = [...new Set([...stated, ...guessed].map(publicAddress))];
  const text = downloadText(addresses);
  if (text && !Buffer.from(text).equals(old)) await storage.write(name, Buffer.from(text));
  if (!text) task.onNote?.(`${name} is not written, since no web address is known; give it with --url`);
  else if (guessed.length > 0) task.onNote?.(`${name} says ${addresses[0]}; give the public address with --url`);
  if (stated.some((url) => publicLocation(url) !== url))
    task.onNote?.('the user and the password in the address are not published');
  return addresses;
}

/** A folder as Genode has them, named after the user. Without a `download` it is taken to be part of a mirror. */
export async function readProviderFolder(folder: string): Promise<{ user: string; urls: string[] }> {
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new DepotError('no-such-file', `there is no folder ${publicLocation(folder)}`, {
      hint: "name a folder that holds a provider's pubkey, or give a user's name with --url",
    });
  }
  const [user, file] = [basename(resolve(folder)), join(folder, 'download')];
  if (!fs.existsSync(file)) return { user, urls: [pathToFileURL(dirname(resolve(folder))).href] };
  const urls = textLines(await readTextFile(file)).map(({ text, line }) => {
    const url = text.startsWith('/') ? folderAsUrl(text) : text;
    parseMirrorUrl(url, { file, line });
    return url;
  });
  if (urls.length === 0) throw new DepotError('bad-url', `${file} names no mirror`, { hint: 'write one URL a line' });
  return { user, urls: [...new Set(urls)] };
}
