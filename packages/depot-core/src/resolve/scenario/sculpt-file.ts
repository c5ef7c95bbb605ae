// Reads a .sculpt file: the list of ingredients from which Genode's sculpt.run makes a system image.
import { DepotError, type Place } from '../../errors/error.js';
import { readTextFile } from '../../host/text-file.js';
import type { Task } from '../../task/task.js';
import { textLines } from '../../text/decode.js';
import { nearest } from '../../text/nearest.js';
import { distinct, readDeploy } from './deploy-file.js';
import { type Pantry, readIngredient } from './ingredients.js';
import type { Reference, Scenario } from './scenario.js';

/** Every other key picks the configuration of a part of Sculpt itself, or something to compile. */
const KEYS = ['deploy', 'presets', 'launcher', 'option', 'import'] as const;
type Key = (typeof KEYS)[number];

const MENUS = [
  ['presets', 'deploy'],
  ['launcher', 'launcher'],
  ['option', 'option'],
] as const;

export async function readSculpt(file: string, pantry: Pantry, task: Task): Promise<Scenario> {
  const values = parseSculpt(await readTextFile(file), file, task);
  const [deploy = { text: 'default', place: { file } }, second] = values.deploy;
  if (second) {
    throw new DepotError('bad-scenario', `both "${deploy.text}" and "${second.text}" are chosen to be deployed`, {
      place: second.place,
      hint: 'keep one, and list the others under "presets"',
    });
  }
  const scenario = await readDeploy(await readIngredient(pantry, 'deploy', deploy, task), pantry, task);
  const spares = scenario.children.flatMap((child) => child.pkg ?? []);
  const files = [...(scenario.files ?? [])];
  for (const [key, kind] of MENUS) {
    for (const name of distinct(values[key], ({ text }) => text)) {
      const entry = await readDeploy(await readIngredient(pantry, kind, name, task), pantry, task);
      spares.push(...entry.children.flatMap((child) => child.pkg ?? []));
      files.push(...(entry.files ?? []));
    }
  }
  return { ...scenario, file, files: distinct(files, (read) => read.file), imports: values.import, spares };
}

/** Every line of a .sculpt file, whatever its key. */
export function sculptLines(text: string, file: string): { key: string; values: string[]; place: Place }[] {
  return textLines(text).map(({ text: entry, line }) => {
    const place = { file, line };
    const [, key, rest = ''] = /^([\w-]+)\s*:(.*)$/s.exec(entry) ?? [];
    if (key !== undefined) return { key, values: rest.match(/\S+/g) ?? [], place };
    throw new DepotError('bad-scenario', 'the line is not of the form "key: values"', {
      place,
      hint: 'to continue a list, repeat its key; a comment starts with "#"',
    });
  });
}

function parseSculpt(text: string, file: string, task: Task): Record<Key, Reference[]> {
  const chosen: Record<Key, Reference[]> = { deploy: [], presets: [], launcher: [], option: [], import: [] };
  for (const { key: word, values, place } of sculptLines(text, file)) {
    const key = KEYS.find((known) => known === word);
    if (key) chosen[key].push(...values.map((text) => ({ text, place })));
    const [meant] = key || word === 'depot' || word === 'report' ? [] : nearest(word, KEYS);
    if (meant) {
      const message = `Sculpt ignores the key "${word}"`;
      task.onWarning?.({ code: 'ignored-syntax', message, place, hint: `did you mean "${meant}"?` });
    }
  }
  return chosen;
}
