import { createRequire } from 'node:module';
import { stderr } from './streams.js';

type Style = 'red' | 'yellow' | 'cyan' | 'dim';

export const isTerminal = (): boolean => stderr.isTerminal && process.env.TERM !== 'dumb';

/** Colours text that is bound for standard error, if that is a terminal and NO_COLOR is not set. */
export function styled(style: Style, text: string): string {
  if (!isTerminal() || process.env.NO_COLOR) return text;
  const colours: typeof import('picocolors') = createRequire(import.meta.url)('picocolors');
  return colours.createColors(true)[style](text);
}
