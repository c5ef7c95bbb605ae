// The TARGET operand and its options, which resolve, check, pin, image and run share.
import type { Operand, Options } from '../command.js';
import { BOARD_OPTIONS, SCENARIO_OPTIONS } from './selection.js';

export const TARGET = {
  count: 'optional',
  describe: "a pkg, a closure URN, a scenario, a boot description or a saved ROM map; by default the project's",
} as const satisfies Operand;

export const SYSTEM_OPTIONS = {
  module: { type: 'string', array: true, describe: 'Add or replace a boot module, given as FILE or NAME=FILE' },
  display: { type: 'boolean', describe: 'Start a GUI server, and the drivers for screen, keyboard and mouse' },
  'at-pointer': {
    type: 'boolean',
    describe: 'Show GUI clients at the pointer, if they draw around 0,0; implies --display',
  },
  net: { type: 'boolean', describe: 'Start a router and the network driver' },
  forward: {
    type: 'string',
    array: true,
    describe: 'Open a TCP port, as PORT or HOST_PORT:PORT on 127.0.0.1; implies --net',
  },
} as const satisfies Options;

export const TARGET_OPTIONS = {
  arch: { type: 'string', describe: 'The arch of the binaries, such as x86_64' },
  ...BOARD_OPTIONS,
  pkg: { type: 'string', describe: 'Which pkg of the closure is meant' },
  ...SCENARIO_OPTIONS,
  closure: { type: 'string', describe: "Scenario: take its archives from this closure, not from the store's names" },
  ...SYSTEM_OPTIONS,
} as const satisfies Options;
