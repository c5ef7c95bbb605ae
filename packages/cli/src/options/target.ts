// The TARGET operand and its options, which resolve, check, pin, image and run share.
import type { Operand, Options } from '../command.js';
import { BOARD_OPTIONS, SCENARIO_OPTIONS } from './selection.js';

export const TARGET = {
  describe: 'a pkg, a closure URN, a scenario file, or a ROM map from "depot resolve --json"',
} as const satisfies Operand;

export const TARGET_OPTIONS = {
  arch: { type: 'string', describe: 'The arch of the binaries, such as x86_64' },
  ...BOARD_OPTIONS,
  pkg: { type: 'string', describe: 'Which pkg of the closure is meant' },
  ...SCENARIO_OPTIONS,
  closure: { type: 'string', describe: "Scenario: take its archives from this closure, not from the store's names" },
} as const satisfies Options;
