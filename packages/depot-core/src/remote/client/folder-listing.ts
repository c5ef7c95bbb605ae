// What a mirror says that one of its folders holds. Nobody has signed that, so it only proposes names.
import { unescape as unescaped } from 'node:querystring';
import { faultOfElement } from '../../archive/path.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { mapAll } from '../../task/task.js';
import type { Downloads } from '../transport/downloads.js';
import type { Mirror } from '../transport/mirror.js';

const LISTING_BYTES = 4 * 2 ** 20;

/** A link of the page that nginx, Apache and most other servers make, or a name in nginx's JSON. */
const ENTRY = /<a\s[^<>]{0,200}?href\s*=\s*["']([^"<>]{1,1000}?)["'][\s>]|"name"\s*:\s*"([^"]{1,1000})"/gi;

/** The files and folders that a listing's page names, without the links that sort it or lead elsewhere. */
export function namesInListing(page: string, folder: string): string[] {
  const names = [...page.matchAll(ENTRY)].map(([, link, name]) => {
    const path = name ?? unescaped((link ?? '').replaceAll('&amp;', '&').replace(/[?#].*/, ''));
    const at = path.startsWith('/') ? path.lastIndexOf(`/${folder}`) : -1;
    return (at < 0 ? path.replace(/^\.\//, '') : path.slice(at + folder.length + 1)).replace(/\/$/, '');
  });
  return [...new Set(names)].filter((name) => !faultOfElement(name));
}

/** All that any of the mirrors lists in a folder, whose name ends in a slash. */
export async function listFolder(downloads: Downloads, mirrors: readonly Mirror[], folder: string): Promise<string[]> {
  const accept = (page: Uint8Array): string[] => namesInListing(Buffer.from(page).toString(), folder);
  const request = { name: folder, maxBytes: LISTING_BYTES, fresh: true, optional: true, accept };
  const listings = await mapAll(mirrors, (mirror) =>
    (mirror.namesIn?.(folder) ?? downloads.get([mirror], request)).catch(ignoreRecoverable),
  );
  return [...new Set(listings.flatMap((names = []) => names))].filter((name) => !faultOfElement(name));
}
