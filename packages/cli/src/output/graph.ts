// Draws a graph for Graphviz or Mermaid. Names are only ever labels, escaped, so no name can become syntax.
import { type Option, usageError } from '../command.js';
import { printable } from './notice.js';

export interface Vertex {
  readonly label: string;
  readonly broken?: boolean | undefined;
  /** Makes it a frame around other vertices. */
  readonly inside?: readonly Vertex[] | undefined;
}

export interface Edge {
  readonly from: Vertex;
  readonly to: Vertex;
  readonly label?: string | undefined;
  readonly dashed?: boolean | undefined;
}

export interface Graph {
  readonly vertices: readonly Vertex[];
  readonly edges: readonly Edge[];
}

interface Dialect {
  readonly head: readonly string[];
  readonly tail: readonly string[];
  vertex(id: string, vertex: Vertex): string[];
  frame(id: string, content: string[]): string[];
  edge(from: string, to: string, edge: Edge): string;
}

/** Graphviz reads entities and backslash sequences even in a quoted label. */
const dotText = (text: string): string => `"${printable(text).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;')}"`;

/** What has to be escaped for Mermaid: all but letters, digits, and punctuation in places where it starts no Markdown. */
const MERMAID_SIGNS = /[^\p{L}\p{N} ./,_-]|^[ -]|\.(?= )|(?<=www)\.|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;

/** Mermaid reads HTML, Markdown and directives in a quoted label, but not in its own numbered entities. */
const mermaidText = (text: string): string =>
  `"${printable(text).replace(MERMAID_SIGNS, (sign) => `#${sign.codePointAt(0)};`) || ' '}"`;

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

const DIALECTS = {
  dot: {
    head: ['digraph {', '  rankdir=LR', '  node [shape=box]'],
    tail: ['}'],
    vertex: (id, { label, broken }) => [`${id} [label=${dotText(label)}${broken ? ', color=red, fontcolor=red' : ''}]`],
    frame: (id, content) => [`subgraph cluster_${id} {`, ...indented(content), '}'],
    edge(from, to, { label, dashed }) {
      const attributes = [label && `label=${dotText(label)}`, dashed && 'style=dashed'].filter(Boolean);
      return `${from} -> ${to}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''}`;
    },
  },
  mermaid: {
    head: ['flowchart LR'],
    tail: [],
    vertex: (id, { label, broken }) => [
      `${id}[${mermaidText(label)}]`,
      ...(broken ? [`style ${id} stroke:red,color:red`] : []),
    ],
    frame: (id, content) => [`subgraph in_${id} [" "]`, ...indented(content), 'end'],
    edge: (from, to, { label, dashed }) =>
      `${from} ${dashed ? '-.->' : '-->'}${label ? `|${mermaidText(label)}|` : ''} ${to}`,
  },
} as const satisfies Record<string, Dialect>;

export const GRAPH_FORMAT = {
  type: 'string',
  choices: ['dot', 'mermaid'],
  describe: 'Draw the graph for Graphviz or Mermaid',
} as const satisfies Option;

export function refuseJsonWith(format: string | undefined, json: boolean): void {
  if (format !== undefined && json) throw usageError('--format and --json cannot be used together');
}

export function drawGraph({ vertices, edges }: Graph, format: keyof typeof DIALECTS): string[] {
  const dialect: Dialect = DIALECTS[format];
  const ids = new Map<Vertex, string>();
  const draw = (vertex: Vertex): string[] => {
    const id = `n${ids.size}`;
    ids.set(vertex, id);
    const own = dialect.vertex(id, vertex);
    return vertex.inside?.length ? dialect.frame(id, [...own, ...vertex.inside.flatMap(draw)]) : own;
  };
  const drawn = vertices.flatMap(draw);
  const arrows = edges.map((edge) => dialect.edge(ids.get(edge.from) ?? '', ids.get(edge.to) ?? '', edge));
  return [...dialect.head, ...indented([...drawn, ...arrows]), ...dialect.tail];
}
