// Questions to the user. They are asked only on a terminal, so that no script ever waits for an answer.
import { printable } from './notice.js';
import { stderr } from './streams.js';

export const canAsk = (): boolean => Boolean(process.stdin.isTTY && stderr.isTerminal);

/** The end of the input counts as an empty answer. */
export async function ask(question: string, { hidden = false } = {}): Promise<string> {
  const { createInterface } = await import('node:readline');
  const { Writable } = await import('node:stream');
  // For a hidden answer readline takes the echo over from the terminal, and echoes into nothing.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal: hidden });
  // The line may hold a progress bar.
  stderr.write(`\r\x1b[K${printable(question)}`);
  const answer = await new Promise<string>((resolve) => {
    const giveUp = (): void => resolve('');
    lines.once('line', resolve).once('close', giveUp);
    lines.once('SIGINT', () => process.emit('SIGINT', 'SIGINT'));
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, giveUp);
  });
  lines.close();
  if (hidden) stderr.write('\n');
  return answer;
}

/** For the `askPassphrase` of an operation. */
export function passphrasePrompt(): ((file: string, attempt: number) => Promise<string>) | undefined {
  if (!canAsk()) return undefined;
  return (file, attempt) => ask(`${attempt > 1 ? 'That was not it. ' : ''}Passphrase for ${file}: `, { hidden: true });
}
