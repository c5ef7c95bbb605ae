import { chainTo } from '@eris-depot/core/archive/graph';
import { nearMatches } from '@eris-depot/core/archive/lookup';
import { familyOf, formatArchiveName, parseArchiveName } from '@eris-depot/core/archive/path';
import { DepotError } from '@eris-depot/core/errors';
import { requireComplete } from '@eris-depot/core/resolve/selection';
import { defineCommand } from '../command.js';
import { SELECTION_OPTIONS, selectFromStore } from '../options/selection.js';

export default defineCommand({
  operands: {
    archive: { describe: 'an archive or a closure URN' },
    dependency: { describe: 'an archive that it needs; with no version, any version' },
  },
  options: SELECTION_OPTIONS,
  examples: [['depot why genodelabs/pkg/themed_wm genodelabs/api/libc', 'Find out what brings in the C library']],
  async run(args, session): Promise<void> {
    const name = parseArchiveName(args.dependency);
    const goal = formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name);
    const arch = args.arch ?? (name.arch === undefined ? undefined : [name.arch]);
    const selection = await selectFromStore(
      { ...args, arch, debug: args.debug || name.type === 'dbg', selection: [args.archive] },
      session,
    );
    const chain = chainTo(selection, (path) => path === goal || familyOf(path) === goal);
    if (!chain) {
      // What an absent archive would have listed is unknown, so "no" would be a guess.
      const { reader, archives } = requireComplete(selection);
      const needed = new Map([...reader.archives].filter(([path]) => archives.includes(path)));
      throw new DepotError('no-dependency', `${args.archive} does not depend on ${goal}`, {
        details: nearMatches({ ...reader, archives: needed }, goal),
        hint: `"depot deps ${args.archive} --tree" shows what it does depend on`,
      });
    }
    session.output.result(
      { chain },
      chain.map((path, depth) => (depth === 0 ? path : `${'    '.repeat(depth - 1)}└── ${path}`)),
    );
  },
});
