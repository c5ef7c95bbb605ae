// HTML in which whatever is filled in stays text.
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

type Filling = string | number | Markup | undefined | false | readonly Filling[];

function render(filling: Filling): string {
  if (filling instanceof Markup) return filling.text;
  if (filling === undefined || filling === false) return '';
  if (typeof filling === 'object') return filling.map(render).join('');
  return String(filling).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...fillings: readonly Filling[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\n\s+/g, '\n') + render(fillings[index])).join(''));
}

/** A word that a shell takes as it is, so that a command which is copied does what it shows. */
export const shellWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

export const copyable = (text: string): Markup => html`<div class="copy"><code>${text}</code></div>`;

/** With `isHere` the script puts the address at which the page was opened in the place of `url`. */
export function trustCommand(
  user: string,
  fingerprints: readonly string[],
  url: string | undefined,
  isHere: boolean,
): Markup {
  const keys = fingerprints.map((fingerprint) => ` --fingerprint ${shellWord(fingerprint)}`);
  const address = html`<span${isHere && html` class="here"`}>${url === undefined ? 'URL' : shellWord(url)}</span>`;
  return html`<div class="copy"><code>depot provider add ${shellWord(user)} --url ${address}${keys}</code></div>`;
}
