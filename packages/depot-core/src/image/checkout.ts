// The files that an image needs from a Genode checkout, because no archive has them.
import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DepotError, waysOut } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import { textLines } from '../text/decode.js';
import type { ImageOptions } from './format.js';

export const BENDER = 'tool/boot/bender';

/** The absolute path of a file of the checkout. */
export function checkoutFile({ genode }: ImageOptions, file: string): string {
  if (genode === undefined) {
    throw new DepotError('no-checkout', `this image needs ${file} from a Genode checkout`, {
      hint: 'name one with --genode DIR, best of the release that the binaries are from',
    });
  }
  const path = resolve(genode, file);
  if (existsSync(path)) return path;
  throw new DepotError('no-checkout', `${genode} is not a Genode checkout: it has no ${file}`, {
    hint: 'give --genode the folder that holds "repos" and "tool"',
  });
}

function checkedAddress(text: string, place?: { file: string; line: number }): string {
  if (/^0x[0-9a-f]{1,16}$/i.test(text)) return text;
  throw new DepotError('bad-link-address', `"${text.slice(0, 100)}" is not a link address`, {
    place,
    hint: 'write a hexadecimal number, such as 0x40000000',
  });
}

/** Where base-hw is loaded on a board. Any repository of the checkout may have the board. */
export async function linkAddressOf(board: string, options: ImageOptions): Promise<string> {
  if (options.linkAddress !== undefined) return checkedAddress(options.linkAddress);
  const repos = checkoutFile(options, 'repos');
  const name = `board/${board}/image_link_address`;
  const file = readdirSync(repos)
    .sort()
    .map((repository) => join(repos, repository, name))
    .find(existsSync);
  if (file === undefined) {
    throw new DepotError('no-link-address', `no repository in ${repos} has ${name}`, {
      ...waysOut("put the board's repository there", 'give the address with --link-address'),
    });
  }
  const [{ text = '', line = 1 } = {}] = textLines(await readTextFile(file));
  return checkedAddress(text.replace(/\s.*/, ''), { file, line });
}
