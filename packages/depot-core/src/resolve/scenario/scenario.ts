// A `Scenario` is a whole system as its files describe it, before any archive is looked up.
//
// `readScenario` in read.ts makes one from an init configuration, a deploy file or a .sculpt file. `resolveScenario` in
// resolve.ts finds its archives and gives each child a ROM map. In between, deployment.ts writes the init configuration
// that Genode's depot_deploy would: start-generation.ts for releases up to 26.02, child-generation.ts for later ones.
// With a board, boot-init.ts then makes that configuration run directly on core.
import type { ConfigNode, Syntax } from '../../config/node.js';
import type { Place } from '../../errors/error.js';

/** An archive as a scenario names it: Sculpt's files may leave out the user, the type and the version. */
export interface Reference {
  readonly text: string;
  readonly place?: Place | undefined;
}

export interface ConfigFile {
  readonly file: string;
  readonly text: string;
  readonly syntax: Syntax;
  readonly root: ConfigNode;
}

export interface Child {
  readonly name: string;
  /** Its `start` or `child` node. */
  readonly node: ConfigNode;
  readonly launcher?: ConfigNode | undefined;
  /** The option that brought it in. */
  readonly option?: string | undefined;
  /** Absent for a child that starts from a boot module. */
  readonly pkg?: Reference | undefined;
}

export interface Scenario {
  readonly file: string;
  readonly syntax: Syntax;
  /**
   * `start`: a deploy file up to Genode 26.02, with launchers. `child`: a later one, with options.
   * `init`: a hand-written init configuration.
   */
  readonly kind: 'start' | 'child' | 'init';
  /** The configuration of `depot_deploy` with `static` and `common_routes`, or else that of init. */
  readonly config: ConfigNode;
  /** The file as it was written. */
  readonly text: string;
  readonly children: readonly Child[];
  readonly aliases: readonly ConfigNode[];
  /** Archives whose files become boot modules under their own names. */
  readonly imports: readonly Reference[];
  /** Packages that are shipped but not started: menu entries and presets. */
  readonly spares: readonly Reference[];
  /** The deploy, option and launcher files or the init configuration that it was read from. */
  readonly files?: readonly ConfigFile[] | undefined;
  /** Starts a child even if its pkg lacks a ROM, so that a check tells that fault once and goes on to its clients. */
  readonly startsIncomplete?: boolean | undefined;
  /** Under Sculpt OS: the services of each server that its manager adds. */
  readonly managerServers?: ReadonlyMap<string, readonly string[]> | undefined;
}

export function isSculptFile(file: string): boolean {
  return /\.sculpt$/i.test(file);
}

export function isEnabled(child: Child): boolean {
  return (child.node.attributes.enabled ?? 'yes') === 'yes';
}
