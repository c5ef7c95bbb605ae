import type { Syntax } from '../config/node.js';
import { refuseWithout, requireChoice } from '../request/options.js';
import { settleTarget } from '../request/project.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, type TargetOptions } from '../request/target.js';
import type { ScenarioMap } from '../resolve/scenario/resolve.js';

const FORMATS = ['init', 'blueprint', 'dhall', 'manifest', 'eris-manifest'] as const;

export type SystemFormat = (typeof FORMATS)[number];

export interface ResolveSystemOptions extends TargetOptions {
  /** Gives another tool's format in place of the ROM map. */
  readonly format?: SystemFormat | undefined;
  /** The syntax of the configuration in that format. */
  readonly syntax?: Syntax | undefined;
}

/** Sigil's `eris-manifest.json`: for each ELF file its URN, and those of the libraries that it loads. */
export type ErisManifest = Record<string, { cap: string; closure: Record<string, string> }>;

export type Resolved<Format> = Format extends 'eris-manifest'
  ? ErisManifest
  : Format extends SystemFormat
    ? { text: string }
    : ScenarioMap;

/**
 * Gives the ROM map of a pkg, a closure, a scenario or a description: which content the system gets for each label.
 * @example
 * const { roms, missing } = await resolveSystem('store', 'ada/pkg/greeter', { board: 'linux' });
 */
export async function resolveSystem<Format extends SystemFormat | undefined = undefined>(
  store: StoreRef,
  named: string | undefined,
  given: ResolveSystemOptions & { readonly format?: Format } = {},
): Promise<Resolved<Format>> {
  const { target, options, readerOf } = await settleTarget(named, given);
  const { format } = options;
  requireChoice('format', format, FORMATS);
  requireChoice('syntax', options.syntax, ['xml', 'hid']);
  refuseWithout(options, ['syntax'], 'format');
  return withStore(store, options, async (opened) => {
    const system = await resolveTarget(await readerOf(opened), target, options);
    const { map, blocks, generated, problems } = system;
    let result: Resolved<SystemFormat | undefined> = map;
    if (format !== undefined) {
      const { formatSystem } = await import('../resolve/formats/format.js');
      const text = await formatSystem(system, format, options);
      result = format === 'eris-manifest' ? JSON.parse(text) : { text };
    }
    if ((format === undefined || format === 'dhall') && generated.length > 0 && problems.length === 0) {
      // A saved map or description names the generated files by URN, so the store has to have them.
      const { keepFiles } = await import('../store/keep.js');
      await keepFiles(opened, generated, blocks, options);
    }
    for (const problem of problems) options.onProblem?.(problem);
    return result as Resolved<Format>;
  });
}
