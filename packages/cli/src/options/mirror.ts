import type { Operand, Options } from '../command.js';

export const WRITABLE_MIRROR = { describe: 'A folder, or s3://bucket/prefix' } as const satisfies Operand;
export const ANY_MIRROR = { describe: 'A folder, a web address, or s3://bucket/prefix' } as const satisfies Operand;

export const TO_OPTION = {
  to: { type: 'string', describe: 'A folder, or s3://bucket/prefix; by default the setting "target"' },
} as const satisfies Options;

export const EXPIRES_OPTION = {
  expires: {
    type: 'string',
    describe: 'Let clients refuse each head after this time, such as 30d, or "never"; remembered',
  },
} as const satisfies Options;
