// The user and the password for a web server. A project's URLs may be a stranger's, so each password goes only to the
// server that it was stored for.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { unescape as unescaped } from 'node:querystring';
import { describeError } from '../../errors/describe.js';
import { homeFolder } from '../../host/home.js';
import { readTextFile } from '../../host/text-file.js';
import type { Task } from '../../task/task.js';

export interface Login {
  readonly user: string;
  readonly password: string;
}

type NetrcEntry = Partial<Record<string, string>>;

/** `location` with the password of the first of `stored` that has the same scheme, host and port. */
export function withStoredPassword(location: string, stored: readonly string[]): string {
  const url = /^https?:/i.test(location) && URL.canParse(location) ? new URL(location) : undefined;
  if (!url || url.password) return location;
  const candidates = stored
    .flatMap((other) => (URL.canParse(other) ? [new URL(other)] : []))
    .filter(({ origin, username }) => origin === url.origin && username && (url.username || username) === username);
  const { username, password } = candidates.find(({ pathname }) => pathname === url.pathname) ?? candidates[0] ?? url;
  return candidates.length > 0 ? Object.assign(url, { username, password }).href : location;
}

/** The `machine` entries. `default` would match any host that a clone names, so it only ends the entry before it. */
export function parseNetrc(text: string): NetrcEntry[] {
  const entries: NetrcEntry[] = [];
  const word = /\s*(?:"((?:[^"\\]|\\.)*)"|(\S+))/y;
  const next = (): string | undefined => {
    const found = word.exec(text);
    return found?.[2] ?? found?.[1]?.replace(/\\(.)/g, '$1');
  };
  const skipTo = (end: string): void => {
    word.lastIndex = text.indexOf(end, word.lastIndex) + 1 || text.length;
  };
  let entry: NetrcEntry = {};
  for (let key = next(); key !== undefined; key = next()) {
    if (key.startsWith('#') || key === 'macdef') skipTo(key === 'macdef' ? '\n\n' : '\n');
    if (key === 'machine' || key === 'default') entry = {};
    if (key === 'machine') entries.push(entry);
    if (!['machine', 'login', 'password', 'account', 'port'].includes(key)) continue;
    entry[key] = next();
    if (entry[key] === undefined) break;
  }
  return entries;
}

export const netrcFile = (): string => process.env.NETRC || join(homeFolder(), '.netrc');

/** Most mirrors need no password, so a file that cannot be read is only warned of. */
export async function readNetrc(task: Task): Promise<NetrcEntry[]> {
  if (!existsSync(netrcFile())) return [];
  return readTextFile(netrcFile()).then(parseNetrc, (error: unknown) => {
    task.onWarning?.(describeError(error));
    return [];
  });
}

/** An entry of netrc names no scheme, so a clone could otherwise have its password sent in the clear. */
export const mayUseNetrc = ({ protocol, hostname }: URL): boolean =>
  protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

/** An entry may be limited to one port, by `machine HOST:PORT` or by `port PORT`. */
function netrcLogin(entries: readonly NetrcEntry[], url: URL, user: string): Login | undefined {
  const ownPort = url.port || (url.protocol === 'https:' ? '443' : '80');
  const names = [url.hostname.replace(/^\[|\]$/g, ''), url.hostname, `${url.hostname}:${ownPort}`];
  const { login = user, password } =
    entries.find(
      ({ machine = '', port = ownPort, login = user }) =>
        names.includes(machine.toLowerCase()) && port === ownPort && (user === '' || login === user),
    ) ?? {};
  return password !== undefined && mayUseNetrc(url) ? { user: login, password } : undefined;
}

/** For a request to `url`, which is below the mirror `base` or where that has redirected to. */
export function loginFor(url: URL, base: URL, netrc: readonly NetrcEntry[]): Login | undefined {
  const [user = '', password = ''] =
    url.origin === base.origin ? [unescaped(base.username), unescaped(base.password)] : [];
  return (password ? undefined : netrcLogin(netrc, url, user)) ?? (user || password ? { user, password } : undefined);
}
