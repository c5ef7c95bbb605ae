// A picture of what a pkg depends on: a column for each level, from left to right.
import { type ArchivePath, familyOf, partsOf, typeOf } from '../../../archive/path.js';
import type { Listed } from '../../../resolve/about.js';
import { html, type Markup } from './markup.js';

type Archives = ReadonlyMap<ArchivePath, Listed>;

const MOST_BOXES = 80;
const BOX = { height: 24, step: 32, gap: 64, padding: 10, character: 7.3 };

/** Each archive's level is the longest way to it, so that every line runs to the right. */
function levelsOf(root: ArchivePath, needsOf: (path: ArchivePath) => ArchivePath[]): Map<ArchivePath, number> {
  const levels = new Map([[root, 0]]);
  for (const path of levels.keys()) for (const next of needsOf(path)) if (levels.size < MOST_BOXES) levels.set(next, 0);
  // Bounded, since archives that were published one by one with --replace can form a cycle.
  for (let round = 0, moved = true; moved && round < levels.size; round++) {
    moved = false;
    for (const [path, level] of levels) {
      const behind = needsOf(path).filter((next) => (levels.get(next) ?? Infinity) <= level);
      for (const next of behind) levels.set(next, level + 1);
      moved ||= behind.length > 0;
    }
  }
  return levels;
}

export function dependencyPicture(root: ArchivePath, archives: Archives): Markup {
  const all = (path: ArchivePath): ArchivePath[] => [...new Set(archives.get(path)?.needs)];
  const withApis = levelsOf(root, all).size <= 24;
  const needsOf = (path: ArchivePath): ArchivePath[] => all(path).filter((next) => withApis || typeOf(next) !== 'api');
  const levels = levelsOf(root, needsOf);
  const labelOf = (path: ArchivePath): string =>
    partsOf(path).user === partsOf(root).user ? `${typeOf(path)}/${partsOf(path).name}` : familyOf(path);

  const columns = [...new Set(levels.values())]
    .sort((a, b) => a - b)
    .map((level) => [...levels.keys()].filter((path) => levels.get(path) === level));
  const rows = Math.max(...columns.map(({ length }) => length));
  const boxes = new Map<ArchivePath, { x: number; y: number; width: number }>();
  let x = 1;
  for (const column of columns) {
    const width = Math.ceil(Math.max(...column.map((path) => labelOf(path).length)) * BOX.character) + 2 * BOX.padding;
    for (const [row, path] of column.entries())
      boxes.set(path, { x, y: 4 + (row + (rows - column.length) / 2) * BOX.step, width });
    x += width + BOX.gap;
  }

  const lines = [...boxes].flatMap(([path, from]) =>
    needsOf(path).flatMap((next) => {
      const to = boxes.get(next);
      const [x1, y1, y2] = [from.x + from.width, from.y + BOX.height / 2, (to?.y ?? 0) + BOX.height / 2];
      return to ? [`M${x1} ${y1}C${x1 + BOX.gap / 2} ${y1} ${to.x - BOX.gap / 2} ${y2} ${to.x} ${y2}`] : [];
    }),
  );
  const drawn = [...boxes].map(([path, box]) => {
    const shape = html`<title>${path}</title><rect x="${box.x}" y="${box.y}" width="${box.width}" height="${BOX.height}" rx="5"/><text x="${box.x + BOX.padding}" y="${box.y + 16}">${labelOf(path)}</text>`;
    return archives.has(path)
      ? html`<a class="${typeOf(path)}" href="#${encodeURI(familyOf(path))}">${shape}</a>`
      : html`<g class="foreign">${shape}</g>`;
  });
  const isCut = [...boxes.keys()].some((path) => needsOf(path).some((next) => !boxes.has(next)));
  const caption = isCut ? `The first ${MOST_BOXES} archives.` : !withApis && 'Without api archives.';
  return html`<figure tabindex="0"><svg width="${x - BOX.gap + 1}" height="${rows * BOX.step}" role="group" aria-label="What ${root} depends on"><path d="${lines.join('')}"/>${drawn}</svg>${caption && html`<figcaption>${caption}</figcaption>`}</figure>`;
}
