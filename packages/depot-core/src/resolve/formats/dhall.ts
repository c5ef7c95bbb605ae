// Writes values in the Dhall configuration language. Text is escaped, so a name can never become code.

const ESCAPES: Readonly<Record<string, string>> = { '"': '\\"', $: '\\$', '\\': '\\\\', '\n': '\\n', '\t': '\\t' };

export function dhallText(text: string): string {
  const escaped = (character: string): string =>
    ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `"${text.replace(/["$\\\p{Cc}]/gu, escaped)}"`;
}

/** Values are Dhall already. A field name can hold only printable ASCII, so the rest is replaced and kept distinct. */
export function dhallRecord(fields: readonly (readonly [name: string, value: string])[]): string {
  const taken = new Set<string>();
  const lines = fields.map(([name, value]) => {
    let label = name.replace(/[^ -_a-~]/gu, '_') || '_';
    while (taken.has(label)) label += '_';
    taken.add(label);
    // Always in backticks: any plain word may be a keyword or a built-in.
    return `\`${label}\` =${value.includes('\n') ? `\n${value}`.replaceAll('\n', '\n  ') : ` ${value}`}`;
  });
  return lines.length === 0 ? '{=}' : block('{', lines, '}');
}

export function dhallList(items: readonly string[], itemType: string): string {
  return items.length === 0 ? `[] : List ${itemType}` : block('[', items, ']');
}

export function dhallMapEntry(key: string, value: string): string {
  return `{ mapKey = ${dhallText(key)}, mapValue = ${value} }`;
}

function block(open: string, items: readonly string[], close: string): string {
  return `${open} ${items.map((item) => item.replaceAll('\n', '\n  ')).join('\n, ')}\n${close}`;
}
