// How errors and warnings look.
import type { Notice } from '@eris-depot/core';
import { styled } from './style.js';

/** Names come from strangers, and must not be able to steer a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\t -~\xa0-\uffff]/g,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

export function formatNotice(severity: 'error' | 'warning', { message, place, details = [], hint }: Notice): string {
  const width = Math.max(0, ...details.map(([label]) => label.length));
  const isSaid = !place || (place.line === undefined && message.includes(place.file));
  const where = isSaid ? '' : `${place.file}${place.line === undefined ? '' : `:${place.line}`}: `;
  return [
    `${styled(severity === 'error' ? 'red' : 'yellow', `${severity}:`)} ${printable(where + message)}`,
    ...details.map(([label, value]) => `  ${styled('dim', printable(label).padEnd(width))}  ${printable(value)}`),
    ...(hint ? [`  ${styled('cyan', 'hint:')} ${printable(hint)}`] : []),
  ].join('\n');
}
