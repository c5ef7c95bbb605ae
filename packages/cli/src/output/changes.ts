import type { Outdated } from '@eris-depot/core';
import { table } from './table.js';

/** A line for each archive whose version changes. */
export function changeLines(changes: Outdated['changes'], held: Outdated['held'] = []): string[] {
  const rowOf = (change: Outdated['changes'][number]): string[] => [
    change.name,
    change.old ?? '(none)',
    '->',
    change.new ?? '(none)',
    held.includes(change) ? 'held by the project' : change.old === change.new ? 'other content' : '',
  ];
  return table([...changes, ...held].map(rowOf));
}

export const nothingNewer = ({ passedOver }: Pick<Outdated, 'passedOver'>): string =>
  passedOver.length > 0 ? 'no newer version can be taken' : 'nothing is newer';
