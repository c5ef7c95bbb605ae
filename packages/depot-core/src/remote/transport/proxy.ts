// The proxy that the environment names for a URL, by the rules of curl (libcurl-env(3), CURLOPT_NOPROXY).
import type { Agent } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { unescape as unescaped } from 'node:querystring';
import { remembered } from '../../task/memo.js';
import { secureContext } from './authorities.js';
import { TransferError } from './mirror.js';

type Environment = Readonly<Record<string, string | undefined>>;

const SCHEMES = ['http:', 'https:', 'socks4:', 'socks4a:', 'socks5:', 'socks5h:'];
const DEFAULT_PORT = '1080';
/** How long an unused connection stays open. */
const IDLE_MS = 5000;

export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');

/** Lower case goes first. Unlike curl this takes HTTP_PROXY too, which is unsafe only in a CGI script. */
function variable(env: Environment, ...names: string[]): [name: string, value: string] | undefined {
  const name = names.flatMap((each) => [each, each.toUpperCase()]).find((each) => env[each]?.trim());
  return name === undefined ? undefined : [name, env[name]?.trim() ?? ''];
}

function isInNetwork(address: string, entry: string): boolean {
  const [, network = '', bits] = /^\[?([^\]/]*)\]?(?:\/(\d+))?$/.exec(entry) ?? [];
  const [family, width] = isIP(address) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (isIP(network) !== isIP(address) || Number(bits ?? width) > width) return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits ?? width), family);
  return list.check(address, family);
}

/** An entry is an address, a network, or a name that stands for its subdomains too. "*" alone is every host. */
function isExempt(host: string, list: string): boolean {
  const entries = list.toLowerCase().split(/[\s,]+/);
  if (list === '*') return true;
  if (isIP(host)) return entries.some((entry) => isInNetwork(host, entry));
  const dotted = (name: string): string => `.${name.replace(/^\.|\.$/g, '')}`;
  return entries.some((entry) => entry !== '' && dotted(host).endsWith(dotted(entry)));
}

export function proxyFor(url: URL, env: Environment = process.env): URL | undefined {
  const [name, value] = variable(env, `${url.protocol.slice(0, -1)}_proxy`, 'all_proxy') ?? [];
  if (!value || isExempt(hostOf(url), variable(env, 'no_proxy')?.[1] ?? '')) return undefined;
  const text = /^\w+:\/\//.test(value) ? value : `http://${value}`;
  const proxy = URL.canParse(text) ? new URL(text) : undefined;
  if (!proxy?.hostname || !SCHEMES.includes(proxy.protocol))
    throw new TransferError('unreachable', `${name} is not the address of an HTTP, HTTPS or SOCKS proxy`);
  if (proxy.protocol !== 'https:' && !/:\d+(\/[^@]*)?$/.test(text)) proxy.port = DEFAULT_PORT;
  // The agents throw at a percent sign that escapes nothing.
  for (const part of ['username', 'password'] as const) proxy[part] = encodeURIComponent(unescaped(proxy[part]));
  return proxy;
}

const agents = new Map<string, Promise<Agent>>();

/** Never Node's global agent, which under NODE_USE_ENV_PROXY picks a proxy by its own reading of `no_proxy`. */
async function directAgent(protocol: string): Promise<Agent> {
  const client = protocol === 'https:' ? await import('node:https') : await import('node:http');
  return new client.Agent({ keepAlive: true, timeout: IDLE_MS });
}

async function proxyAgent(proxy: URL, protocol: string): Promise<Agent> {
  if (proxy.protocol.startsWith('socks'))
    return new (await import('socks-proxy-agent')).SocksProxyAgent(proxy, { keepAlive: true });
  const trust = proxy.protocol === 'https:' && { secureContext: await secureContext(undefined) };
  // A proxy is mostly near, but where it is not, Node must not give its first address up after 250 ms.
  const options = { keepAlive: true, autoSelectFamilyAttemptTimeout: 2500, ...trust };
  if (protocol === 'https:') return new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options);
  return new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
}

export const agentFor = (proxy: URL | undefined, { protocol }: URL): Promise<Agent> =>
  remembered(agents, protocol + proxy?.href, () => (proxy ? proxyAgent(proxy, protocol) : directAgent(protocol)));
