// A system as it is handed to the checks, and what they share while they look at it.
import type { ConfigNode } from '../config/node.js';
import type { Elf } from '../elf/elf.js';
import type { Place } from '../errors/error.js';
import type { Rom } from '../resolve/rom-map.js';
import type { Component } from './components.js';
import type { Contents } from './contents.js';
import type { Findings } from './problem.js';
import type { Router } from './routing.js';
import type { Schemas } from './validation/schemas.js';

/** The parent of the root component. */
interface Outside {
  /**
   * True if the parent is core, whose services and ROMs are all known. False for an unknown system that deploys this
   * one.
   */
  readonly isCore: boolean;
  /** The kernel of that core. */
  readonly kernel?: string | undefined;
  /** Servers that run beside the root's children and are not in its configuration, with their services. */
  readonly servers?: ReadonlyMap<string, readonly string[]> | undefined;
  readonly roms: ReadonlyMap<string, Rom>;
  /** Whether it can be counted on for a session that is not in `roms`. For a ROM, `name` is its name. */
  offers(service: string, name: string): boolean;
}

export interface Subject {
  readonly arch: string;
  readonly root: Component;
  readonly outside: Outside;
  /** ROMs that are known to be missing, and have been reported. */
  readonly missing: ReadonlySet<string>;
  /** The paths of the ROMs that a runtime lists, as opposed to those that merely came with an archive. */
  readonly listed: ReadonlySet<string>;
  /** The places of the rules in `common_routes`. */
  readonly commonRules?: ReadonlySet<Place | undefined> | undefined;
  /** The runtime that a component was started from. */
  runtimeOf(component: Component): ConfigNode | undefined;
  /** The dynamic linkers of the store's base archives. Symbols are looked up in them if the system has no linker. */
  spareLinkers(): Promise<readonly Elf[]>;
}

export interface Check extends Subject {
  readonly findings: Findings;
  readonly contents: Contents;
  /** Absent if only errors are wanted, since a schema gives only warnings. */
  readonly schemas: Schemas | undefined;
  readonly router: Router;
  readonly sessions: Session[];
  /** The URNs of the ROMs that some component loads as code. */
  readonly loaded: Set<string>;
  /** Programs and libraries that are not ELF files. */
  readonly notElf: Set<string>;
}

/**
 * `certain`: the client cannot come up without it. `stated`: a rule or the runtime says that the client asks for it.
 * `possible`: it may ask, and nothing shows that it does. `unlikely`: its code or its configuration shows that it
 * does not, and the route is followed only to be drawn.
 */
export type Certainty = 'certain' | 'stated' | 'possible' | 'unlikely';

export interface Session {
  readonly client: Component;
  readonly service: string;
  /** As the server gets it. */
  readonly label: string;
  readonly certainty: Certainty;
  /** The client is known to wait for it before it announces a service of its own. */
  readonly blocks: boolean;
  readonly server: Component | 'outside' | 'nowhere';
}
