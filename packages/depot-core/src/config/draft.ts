// What the readers and writers of both syntaxes share: a node under construction, and their errors.

import { DepotError, type Place } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import type { Task } from '../task/task.js';
import type { ConfigNode, Syntax } from './node.js';

export interface Draft extends ConfigNode {
  readonly attributes: Record<string, string>;
  readonly children: Draft[];
  text?: string;
  readonly place: Place;
}

/** Starts a node below `depth` others. */
export function startDraft(type: string, depth: number, place: Place): Draft {
  requireDepth(depth, place);
  return { type, attributes: Object.create(null), children: [], place };
}

export function requireDepth(depth: number, place: Place | undefined): void {
  if (depth < LIMITS.nodeDepth) return;
  throw new DepotError('nested-too-deeply', `nodes are nested more than ${LIMITS.nodeDepth} levels deep`, {
    place,
    hint: 'look for nodes that are never closed, or move a part into a file of its own',
  });
}

export function syntaxError(message: string, place: Place, hint: string): DepotError {
  return new DepotError('bad-syntax', message, { place, hint });
}

export function inexpressible(syntax: Syntax, subject: ConfigNode, what: string): DepotError {
  const message = `Genode's ${syntax.toUpperCase()} cannot express ${what} in the node ${excerpt(subject.type)}`;
  return new DepotError('inexpressible', message, {
    place: subject.place,
    hint: `change it, or write ${syntax === 'xml' ? 'HID' : 'XML'}`,
  });
}

/** Some input, made safe and short enough for a message. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

export type Ignore = (what: string, place: Place) => void;

/** Warns the task of what Genode passes over without a word. */
export function ignoring(task: Task): Ignore {
  return (what, place) =>
    task.onWarning?.({
      code: 'ignored-syntax',
      message: `Genode ignores ${what}`,
      place,
      hint: 'correct or remove it',
    });
}
