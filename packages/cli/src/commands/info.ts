import { describePackage, type PackageInfo } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { TRANSFER_OPTIONS } from '../options/transfer.js';
import { formatBytes } from '../output/amounts.js';
import { table } from '../output/table.js';

const MOST_SHOWN = 8;

const listed = (items: readonly string[]): string => items.join(', ') || 'none';

const shortened = (items: readonly string[]): readonly string[] =>
  items.length > MOST_SHOWN ? [...items.slice(0, MOST_SHOWN - 1), `and ${items.length - MOST_SHOWN + 1} more`] : items;

const labelled = (label: string, items: readonly string[]): string[][] =>
  shortened(items).map((item, index) => [index === 0 ? label : '', item]);

const describePort = ({ name, version, licence, hash }: PackageInfo['ports'][number]): string =>
  [version === undefined ? name : `${name} ${version}`, licence, `hash ${hash}`].filter(Boolean).join(', ');

function signatureOf({ signedBy }: PackageInfo): string {
  if (!signedBy) return 'no catalog that was read has it';
  const { user, fingerprints } = signedBy;
  return fingerprints.length > 0 ? `${user}, ${fingerprints.join(', ')}` : `nobody: the provider ${user} is unsigned`;
}

function rowsOf(info: PackageInfo): string[][] {
  const { path, arch, size, download, inStore } = info;
  const services = [
    ['requires', listed(info.requires)],
    ['provides', listed(info.provides)],
  ];
  const bytes = download === null ? 'unknown: a part of it cannot be had' : formatBytes(download);
  return [
    ['versions', listed(shortened(info.versions))],
    ['arches', listed(info.arches)],
    ...(path.split('/')[1] === 'pkg' ? services : []),
    ...labelled('needs', info.needs),
    ...labelled('licence', info.licences),
    ...labelled('ports', info.ports.map(describePort)),
    ['download', `${bytes}${inStore && download === 0 ? ': the store has it' : ''}`],
    ['on disk', `${formatBytes(size)} with all that it needs${arch === null ? '' : `, for ${arch}`}`],
    ['signed by', signatureOf(info)],
    ['URN', info.urn],
  ];
}

export default defineCommand({
  group: 'Projects',
  summary: 'Describe a package without fetching it',
  operands: { archive: { describe: 'an archive, or just the name of a pkg; without a version, the newest' } },
  options: {
    arch: { type: 'string', describe: 'The arch that the sizes are for' },
    genode: { type: 'string', describe: 'A checkout whose recipes tell the ports; by default $GENODE_DIR' },
    offline: { type: 'boolean', describe: 'Look only in the store' },
    ...TRANSFER_OPTIONS,
  },
  examples: [['depot info genodelabs/pkg/wm', 'See its versions, services and sizes, and who signed it']],
  async run({ archive, ...options }, { store, output, task }): Promise<void> {
    const info = await describePackage(store, archive, { ...task, ...options });
    output.result(info, [info.path, ...(info.summary ? [info.summary] : []), '', ...table(rowsOf(info))]);
  },
});
