// Every code that an error or a warning can have, with its meaning. docs/reference/errors.md is generated from this table.
// A released code is a promise: it is never removed, and never given another meaning.
import { archives } from './codes/archives.js';
import { bundles } from './codes/bundles.js';
import { checking } from './codes/checking.js';
import { classic } from './codes/classic.js';
import { debugging } from './codes/debugging.js';
import { eris } from './codes/eris.js';
import { general } from './codes/general.js';
import { images } from './codes/images.js';
import { keys } from './codes/keys.js';
import { mirrors } from './codes/mirrors.js';
import { network } from './codes/network.js';
import { projects } from './codes/projects.js';
import { recipes } from './codes/recipes.js';
import { scenarios } from './codes/scenarios.js';
import { sculpt } from './codes/sculpt.js';
import { store } from './codes/store.js';
import { tools } from './codes/tools.js';

export const ERROR_TABLE = [
  general,
  eris,
  archives,
  store,
  scenarios,
  checking,
  images,
  debugging,
  sculpt,
  recipes,
  network,
  keys,
  classic,
  bundles,
  mirrors,
  projects,
  tools,
] as const;

type CodesOf<Section> = Section extends { readonly codes: infer Codes } ? keyof Codes : never;

export type ErrorCode = CodesOf<(typeof ERROR_TABLE)[number]>;

interface Source {
  /** @internal */
  readonly isOwn: true;
}

/** In this project's source, a code of the table. The published types allow any, since later releases add codes. */
export type Code = Source extends { readonly isOwn: true } ? ErrorCode : ErrorCode | (string & {});
