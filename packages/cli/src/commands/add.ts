import { addArchives } from '@eris-depot/core';
import { defineCommand } from '../command.js';
import { counted, formatBytes, unchangedSuffix } from '../output/amounts.js';

export default defineCommand({
  group: 'Archives',
  summary: 'Take in a depot folder, one archive, or the names of a closure',
  operands: {
    source: { describe: "a classic depot folder, one archive's folder (with --as), or a fetched closure's URN" },
  },
  options: {
    as: { type: 'string', describe: 'Take the folder as this one archive' },
    ports: { type: 'string', describe: "Take a Genode checkout's prepared ports, as raw archives of this user" },
    replace: { type: 'boolean', describe: 'Rebind names that the store has with other content' },
    force: { type: 'boolean', describe: 'Take in archives whose list files have faults' },
  },
  examples: [
    ['depot add ~/genode/depot', 'Take in every archive of a Genode depot'],
    ['depot add ./fonts --as ada/raw/fonts/2', 'Take in one folder as an archive'],
    ['depot add ~/genode --ports ada', 'Keep the prepared ports, to publish them as ada/raw/port-*'],
  ],
  async run({ source, ...options }, { store, output, task }): Promise<void> {
    const archives = await addArchives(store, source, { ...task, ...options });
    const changed = archives.filter(({ status }) => status !== 'unchanged');
    const size = formatBytes(changed.reduce((sum, archive) => sum + archive.size, 0));
    const unchanged = archives.length - changed.length;
    const paths = options.ports === undefined ? [] : archives.map(({ path }) => path);
    output.result(archives, options.as === undefined ? paths : archives.map(({ urn }) => urn));
    output.note(`added ${counted(changed.length, 'archive')} (${size})${unchangedSuffix(unchanged)}`);
  },
});
