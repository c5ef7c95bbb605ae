// How a command describes itself. Help, completion and the command reference are all made from this.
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
  readonly conflicts?: string;
  readonly implies?: string;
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

/** Options by their names as written on the command line. */
export type OptionValues<T extends Options> = {
  readonly [Name in keyof T]: T[Name] extends { demandOption: true } | { default: unknown }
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

export interface Command<P extends Operands = Operands, O extends Options = Options> {
  readonly operands: P;
  readonly options: O;
  /** Each is a command line and what it does. */
  readonly examples: readonly (readonly [line: string, meaning: string])[];
  run(args: OperandValues<P> & OptionValues<O>, session: Session): Promise<void>;
}

export function defineCommand<const P extends Operands, const O extends Options>(command: Command<P, O>): Command {
  return command as unknown as Command;
}

/** Wrong usage, which exits with 2. */
export class UsageError extends Error {
  readonly hint: string | undefined;

  constructor(message: string, hint?: string) {
    super(message);
    this.hint = hint;
  }
}

/** Refuses options that would have no effect on `what`. */
export function refuseOptions(args: Readonly<Record<string, unknown>>, names: readonly string[], what: string): void {
  const given = names.find((name) => args[name] !== undefined);
  if (given) throw new UsageError(`--${given} does not apply to ${what}`);
}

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
