// The SELECTION operand and its options, which deps, lock, export, publish and others share.
import type { Operand, Options } from '../command.js';

export const SELECTION = {
  count: 'many',
  describe: 'archives, patterns such as "ada/pkg/test-*", or one closure URN, lock file, image or scenario file',
} as const satisfies Operand;

export const SELECTION_OR_PROJECT = {
  count: 'any',
  describe: `${SELECTION.describe}; by default all that the project has locked`,
} as const satisfies Operand;

export const BOARD_OPTIONS = {
  board: { type: 'string', describe: 'Add the base system and init for this board, such as linux or pc' },
  kernel: { type: 'string', describe: 'The kernel, such as hw or nova' },
  base: { type: 'string', describe: "The base archive, in place of the kernel's newest" },
} as const satisfies Options;

export const SCENARIO_OPTIONS = {
  import: { type: 'string', array: true, describe: "Scenario: make this archive's files boot modules" },
  common: { type: 'string', describe: 'Scenario: a depot_deploy configuration with the static part and common routes' },
  ingredients: { type: 'string', array: true, describe: 'Scenario: another folder that holds launchers or options' },
  user: { type: 'string', describe: 'Scenario: whose archives short names such as "wm" mean' },
} as const satisfies Options;

export const SELECTION_OPTIONS = {
  arch: { type: 'string', array: true, describe: 'Add the binaries for this arch, such as x86_64' },
  ...BOARD_OPTIONS,
  binary: { type: 'boolean', describe: 'Keep only pkg, raw and bin archives' },
  source: { type: 'boolean', describe: 'Leave out bin archives' },
  debug: { type: 'boolean', describe: 'Add dbg archives' },
  ...SCENARIO_OPTIONS,
} as const satisfies Options;
