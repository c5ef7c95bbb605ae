// The S3 account, region and server, as AWS's own tools find them in variables and files. Nothing else is asked: no
// program is run, and no service for instance metadata or sign-on is called.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { DepotError } from '../../errors/error.js';
import { remembered } from '../../task/memo.js';
import { decodeText, requireTextSize } from '../../text/decode.js';

export interface AwsSettings {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken: string | undefined;
  readonly region: string;
  /** Set for a server that is not Amazon's. */
  readonly endpoint: string | undefined;
  /** The profile's file of certificate authorities. */
  readonly caBundle: string | undefined;
}

type Environment = Readonly<Record<string, string | undefined>>;
/** A setting that is indented below another has both names: "s3.endpoint_url". */
type Section = ReadonlyMap<string, string>;

/** Ways to get credentials that need a program or a service. The first ones go before a profile's own keys. */
const INDIRECT = { before: ['role_arn', 'sso_session', 'sso_start_url'], after: ['credential_process'] };

function readSections(file: string): Map<string, Section> {
  const sections = new Map<string, Map<string, string>>();
  if (!existsSync(file) || statSync(file).isDirectory()) return sections;
  requireTextSize(statSync(file).size, file);
  let section: Map<string, string> | undefined;
  let parent: { name: string; indent: number } | undefined;
  for (const [index, raw] of decodeText(readFileSync(file), file).split('\n').entries()) {
    const line = raw.replace(/(^|\s)[#;].*/, '').trimEnd();
    const title = /^\s*\[(.*)\]$/.exec(line)?.[1];
    const [, blanks = '', key, value = ''] = /^(\s*)([^\s=:][^=:]*)[=:](.*)$/.exec(line) ?? [];
    if (title !== undefined) {
      section = remembered(sections, title.trim().replace(/\s+/, ' ').replace(/["']/g, ''), () => new Map());
      parent = undefined;
    } else if (section && key) {
      const name = key.trim().toLowerCase();
      if (parent && blanks.length <= parent.indent) parent = undefined;
      section.set(parent ? `${parent.name}.${name}` : name, value.trim());
      if (value === '') parent ??= { name, indent: blanks.length };
    } else if (line !== '') {
      // The line is not quoted, since it may hold a secret.
      throw new DepotError('bad-aws-file', 'this line is neither a [section] nor a "name = value" within one', {
        place: { file, line: index + 1 },
        hint: 'correct it, or write the file with "aws configure"',
      });
    }
  }
  return sections;
}

const noCredentials = (message: string, hint: string): DepotError =>
  new DepotError('no-credentials', message, { hint });

/** Both keys come from one place. Half a pair is an error, as it is for AWS's tools. */
function keysIn(
  get: (name: string) => string | undefined,
  where: string,
): Omit<AwsSettings, 'region' | 'endpoint' | 'caBundle'> | undefined {
  const [accessKeyId, secretAccessKey] = [get('aws_access_key_id'), get('aws_secret_access_key')];
  if (!accessKeyId && !secretAccessKey) return undefined;
  if (accessKeyId && secretAccessKey)
    return {
      accessKeyId,
      secretAccessKey,
      sessionToken: get('aws_session_token') || get('aws_security_token') || undefined,
    };
  throw noCredentials(`S3 needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and ${where} has only one`, 'set both');
}

function refuseIndirect(name: string, profile: Section, settings: readonly string[]): undefined {
  const setting = settings.find((each) => profile.has(each));
  if (!setting) return undefined;
  throw noCredentials(
    `the AWS profile "${name}" gets its credentials through ${setting}, and depot reads only files and variables`,
    'put them into variables first: eval "$(aws configure export-credentials --format env)"',
  );
}

export function awsSettings(env: Environment = process.env): AwsSettings {
  const home = env.HOME || homedir();
  const expanded = (path: string | undefined): string | undefined => path?.replace(/^~(?=\/)/, () => home);
  const fileOf = (given: string | undefined, name: string): string => expanded(given) || join(home, '.aws', name);
  const files = [
    fileOf(env.AWS_SHARED_CREDENTIALS_FILE, 'credentials'),
    fileOf(env.AWS_CONFIG_FILE, 'config'),
  ] as const;
  const named = env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE;
  const name = named || 'default';
  const config = readSections(files[1]);
  const inCredentials = readSections(files[0]).get(name);
  const inConfig = config.get(`profile ${name}`) ?? (name === 'default' ? config.get(name) : undefined);
  if (named && name !== 'default' && !inCredentials && !inConfig)
    throw noCredentials(`there is no AWS profile "${name}" in ${files.join(' or ')}`, 'check AWS_PROFILE');
  const profile = new Map([...(inConfig ?? []), ...(inCredentials ?? [])]);

  const keys =
    keysIn((key) => env[key.toUpperCase()], 'the environment') ??
    refuseIndirect(name, profile, INDIRECT.before) ??
    keysIn((key) => inCredentials?.get(key), `the profile "${name}" in ${files[0]}`) ??
    refuseIndirect(name, profile, INDIRECT.after) ??
    keysIn((key) => inConfig?.get(key), `the profile "${name}" in ${files[1]}`);
  if (!keys) {
    throw noCredentials(
      `S3 needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or keys for the profile "${name}" in ${files[0]}`,
      'set them, and AWS_REGION, or AWS_ENDPOINT_URL for a server that is not at Amazon',
    );
  }
  const ignoresEndpoints = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || profile.get('ignore_configured_endpoint_urls');
  const services = config.get(`services ${profile.get('services')}`);
  const endpoint =
    env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || services?.get('s3.endpoint_url') || profile.get('endpoint_url');
  return {
    ...keys,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.get('region') || 'us-east-1',
    endpoint: ignoresEndpoints?.toLowerCase() === 'true' ? undefined : endpoint || undefined,
    caBundle: expanded(profile.get('ca_bundle')),
  };
}
