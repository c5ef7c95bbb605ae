import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { checkTarget } from '../check/check.js';
import type { Problem, Severity } from '../check/problem.js';
import { type RoutingGraph, routingGraph } from '../check/routing-graph.js';
import type { Unchecked } from '../check/unchecked.js';
import type { Code } from '../errors/codes.js';
import { DepotError, type Detail } from '../errors/error.js';
import type { SettingsOptions } from '../request/defaults.js';
import { checkDeviceOptions, type DeviceOptions } from '../request/device-options.js';
import { withRomStoreIfAsked } from '../request/image.js';
import { requireChoice } from '../request/options.js';
import { settleTarget } from '../request/project.js';
import { type StoreRef, withStore } from '../request/store.js';
import { resolveTarget, type TargetOptions } from '../request/target.js';
import { taskOf } from '../task/task.js';

export interface CheckSystemOptions
  extends TargetOptions,
    SettingsOptions,
    Pick<DeviceOptions, 'judge' | 'updatesFrom'> {
  /** Checks the system together with the servers of this kind of ROM store. */
  readonly romStore?: 'eris' | undefined;
  /** Also returns who is whose client. */
  readonly graph?: boolean | undefined;
  /** A Genode checkout, for the schemas that an archive lacks. By default `$GENODE_DIR`. */
  readonly genode?: string | undefined;
}

export interface CheckProblem {
  readonly severity: Severity;
  readonly code: Code;
  readonly message: string;
  readonly file: string | null;
  readonly line: number | null;
  readonly hint: string | null;
  readonly details: readonly Detail[];
}

export interface CheckResult {
  /** Errors first. An error means that a part of the system will fail. */
  readonly problems: readonly CheckProblem[];
  /** What could not be checked, by reason. */
  readonly unchecked: readonly Unchecked[];
  /** How many were checked. Absent if the target could not be resolved, or starts nothing. */
  readonly components?: number | undefined;
  readonly graph?: RoutingGraph | undefined;
}

function flattened({ severity, code, message, place, details = [], hint }: Problem): CheckProblem {
  return { severity, code, message, file: place?.file ?? null, line: place?.line ?? null, hint: hint ?? null, details };
}

/**
 * Finds what would keep a system from booting: absent ROMs and symbols, dead routes, quotas that do not suffice.
 * @example
 * const { problems } = await checkSystem('store', 'ada/pkg/greeter', { board: 'linux' });
 */
export async function checkSystem(
  store: StoreRef,
  named?: string,
  given: CheckSystemOptions = {},
): Promise<CheckResult> {
  const { target, options, readerOf } = await settleTarget(named, given, { needsBoard: Boolean(given.romStore) });
  requireChoice('romStore', options.romStore, ['eris']);
  checkDeviceOptions(options);
  if (given.genode !== undefined && !existsSync(join(given.genode, 'repos'))) {
    throw new DepotError('not-a-checkout', `${given.genode} is no Genode checkout: it has no folder "repos"`, {
      hint: 'give --genode the top folder of a checkout',
    });
  }
  return withStore(store, options, async (opened) => {
    const reader = await readerOf(opened);
    const { problems, unchecked, routing } = await checkTarget(
      reader,
      async ({ onWarning }) => {
        const asked = { ...options, onWarning };
        const system = await resolveTarget(reader, target, asked);
        return system.problems.length > 0 ? system : withRomStoreIfAsked(system, reader, asked, opened);
      },
      { ...taskOf(options), genode: options.genode },
    );
    return {
      problems: problems.map(flattened),
      unchecked,
      components: routing?.components.length,
      graph: options.graph ? routingGraph(routing) : undefined,
    };
  });
}
