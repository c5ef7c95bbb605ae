// Links inside an archive. One that leaves its archive is kept as a link and never followed.
import type { Tree } from '@eris-depot/eris/node';

/** Linux follows no longer chain of links either. */
const MOST_LINKS = 40;

/** The path that `path` leads to within a tree, or nothing if it leaves the tree or goes round in a circle. */
export function followLinks(tree: Tree, path: string): string | undefined {
  const reached: string[] = [];
  const ahead = path.split('/').reverse();
  let links = 0;
  for (let name = ahead.pop(); name !== undefined; name = ahead.pop()) {
    if (name === '' || name === '.') continue;
    if (name === '..') {
      if (reached.pop() === undefined) return undefined;
      continue;
    }
    const entry = tree.get([...reached, name].join('/'));
    if (entry?.type !== 'link') reached.push(name);
    else if (entry.target.startsWith('/') || ++links > MOST_LINKS) return undefined;
    else ahead.push(...entry.target.split('/').reverse());
  }
  return reached.join('/');
}

export function linksLeadingOut(tree: Tree): { name: string; target: string }[] {
  return [...tree].flatMap(([name, entry]) =>
    entry.type === 'link' && followLinks(tree, name) === undefined ? [{ name, target: entry.target }] : [],
  );
}
