// How a command describes itself. Help, completion and the command reference are all made from this.
import { DepotError } from '@eris-depot/core';
import type { Session } from './session.js';

export interface Option {
  readonly type: 'string' | 'number' | 'boolean';
  readonly describe: string;
  readonly alias?: string;
  readonly choices?: readonly string[];
  readonly default?: string | number | boolean;
  /** May be given several times. */
  readonly array?: true;
  readonly demandOption?: true;
}

export interface Operand {
  readonly describe: string;
  /** One by default. `many` is at least one; `any` may be none. */
  readonly count?: 'optional' | 'many' | 'any';
}

export type Options = Readonly<Record<string, Option>>;
export type Operands = Readonly<Record<string, Operand>>;

type Scalar<O extends Option> = O extends { choices: readonly (infer Choice)[] }
  ? Choice
  : { string: string; number: number; boolean: boolean }[O['type']];
type Value<O extends Option> = O extends { array: true } ? Scalar<O>[] : Scalar<O>;

type CamelCase<Flag> = Flag extends `${infer Head}-${infer Tail}` ? `${Head}${Capitalize<CamelCase<Tail>>}` : Flag;

/** Options by the names that the operations have for them: `--dry-run` is `dryRun`. */
export type OptionValues<T extends Options> = {
  readonly [Name in keyof T as CamelCase<Name>]: T[Name] extends { demandOption: true } | { default: unknown }
    ? Value<T[Name]>
    : Value<T[Name]> | undefined;
};

type OperandValues<T extends Operands> = {
  readonly [Name in keyof T]: T[Name] extends { count: 'many' | 'any' }
    ? string[]
    : T[Name] extends { count: 'optional' }
      ? string | undefined
      : string;
};

/** The headings of the help, in their order. */
export const GROUPS = [
  'Projects',
  'Archives',
  'From source',
  'Sharing',
  'Mirrors',
  'Systems',
  'The store',
  'Other',
] as const;

export interface Command<P extends Operands = Operands, O extends Options = Options> {
  readonly group: (typeof GROUPS)[number];
  /** One line, in the imperative, without a full stop. */
  readonly summary: string;
  readonly operands: P;
  readonly options: O;
  /** All words after the command's name go untouched into its one operand, for another program. */
  readonly verbatim?: true;
  /** Each is a command line and what it does. */
  readonly examples: readonly (readonly [line: string, meaning: string])[];
  run(args: OperandValues<P> & OptionValues<O>, session: Session): Promise<void>;
}

export function defineCommand<const P extends Operands, const O extends Options>(command: Command<P, O>): Command {
  return command as unknown as Command;
}

/** A command line that cannot be read. It exits with 2. */
export const usageError = (message: string, hint?: string): DepotError => new DepotError('usage', message, { hint });

export const GLOBAL_OPTIONS = {
  store: { type: 'string', describe: 'The store; by default $DEPOT_STORE, else $XDG_DATA_HOME/eris-depot' },
  json: { type: 'boolean', describe: 'Print the result as one JSON value' },
  quiet: { type: 'boolean', alias: 'q', describe: 'Print only results, warnings and errors' },
  help: { type: 'boolean', alias: 'h', describe: 'Show help' },
} as const satisfies Options;

export function usageOf(name: string, { operands }: Command): string {
  const forms = { one: '%', optional: '[%]', many: '%...', any: '[%...]' };
  const words = Object.entries(operands).map(([operand, { count }]) =>
    forms[count ?? 'one'].replace('%', operand.toUpperCase()),
  );
  return ['depot', name, ...words, '[options]'].join(' ');
}
