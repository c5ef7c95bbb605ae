// The options of scenario files, and how such a file is told from an archive or a URN.
import { statSync } from 'node:fs';
import { isUrn } from '@eris-depot/core/archive/closure';
import { ARCHIVE_TYPES } from '@eris-depot/core/archive/path';
import type { Scenario } from '@eris-depot/core/resolve/scenario/scenario';
import type { Options, OptionValues } from '../command.js';
import type { Session } from '../session.js';

export const SCENARIO_OPTIONS = {
  import: { type: 'string', array: true, describe: "Scenario: make this archive's files boot modules" },
  common: { type: 'string', describe: 'Scenario: a depot_deploy configuration with the static part and common routes' },
  ingredients: { type: 'string', array: true, describe: 'Scenario: another folder that holds launchers or options' },
  user: { type: 'string', describe: 'Scenario: whose archives short names such as "wm" mean' },
} as const satisfies Options;

export type ScenarioArguments = Partial<OptionValues<typeof SCENARIO_OPTIONS>> & {
  readonly board?: string | undefined;
};

/** An archive path is never taken for a file, so that a command means the same in every folder. */
export function namesFile(word: string): boolean {
  if (/^\.{0,2}\//.test(word)) return true;
  if (isUrn(word) || ARCHIVE_TYPES.some((type) => type === word.split('/')[1])) return false;
  if (/\.(hid|xml|config|sculpt|json)$/i.test(word)) return true;
  try {
    return statSync(word).isFile();
  } catch {
    return false;
  }
}

export async function loadScenario(file: string, args: ScenarioArguments, session: Session): Promise<Scenario> {
  const { readScenario } = await import('@eris-depot/core/resolve/scenario/read');
  const { board, common, ingredients } = args;
  return readScenario(file, { board, common, ingredients, imports: args.import }, session.task);
}
