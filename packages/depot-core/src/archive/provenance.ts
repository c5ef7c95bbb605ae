// Where an archive's content comes from: its licence, and the ports of other people's software that it was made with.
// A bin archive has the provenance of its src. None of this is part of an archive's URN.
import { ignoreRecoverable } from '../errors/recoverable.js';
import { type ArchivePath, counterpart, hasArch, typeOf } from './path.js';
import { type ArchiveReader, readText } from './reader.js';

/** One thing that a port downloads: a file with its digest, or a commit. */
export interface Download {
  readonly url: string;
  /** SHA-256, or in old ports SHA-1. */
  readonly sha?: string | undefined;
  readonly revision?: string | undefined;
}

/** What a `.port` file and the `.hash` file beside it say. */
export interface Port {
  readonly name: string;
  /** Covers the port's description and patches, not the prepared tree. */
  readonly hash: string;
  readonly version?: string | undefined;
  readonly licence?: string | undefined;
  readonly downloads?: readonly Download[] | undefined;
}

export interface Provenance {
  /** An SPDX expression where the licence file states one. Otherwise its text or, of a long one, the opening. */
  readonly licence?: string | undefined;
  /** Absent if it is not known, and empty if there are none. */
  readonly ports?: readonly Port[] | undefined;
}

const LICENCE_FILES = ['LICENSE', 'LICENCE', 'LICENSE.txt', 'LICENSE.md', 'COPYING'];
/** Catalogs and lock files repeat the licence for each archive, so they have only the opening of a longer text. */
const WHOLE_CHARACTERS = 400;
const OPENING_CHARACTERS = 200;
const FIELD_CHARACTERS = 1000;
const MOST_ITEMS = 100;

/** The name of a prepared port's folder. */
export const portId = ({ name, hash }: Port): string => `${name}-${hash}`;

/** The archive whose licence and ports count for this one. */
export const sourceOf = (path: ArchivePath): ArchivePath => (hasArch(typeOf(path)) ? counterpart(path, 'src') : path);

/** Other people's words are shown on a terminal, which must not take them for commands. */
const oneLine = (text: string): string => text.replace(/[\s\p{Cc}]+/gu, ' ').trim();

/** The whole licence file of an archive that is present. One that cannot be read counts as absent. */
export async function licenceText(reader: ArchiveReader, path: ArchivePath): Promise<string | undefined> {
  for (const name of LICENCE_FILES) {
    const text = await readText(reader, path, name).catch(ignoreRecoverable);
    if (text?.trim()) return text;
  }
  return undefined;
}

function openingOf(text: string): string {
  const cut = [...text].slice(0, OPENING_CHARACTERS).join('');
  const sentences = /^.{80,}\.(?= )/.exec(cut)?.[0];
  return `${sentences ?? cut.replace(/ \S*$/, '')} …`;
}

/** The text of a licence file as `Provenance` has it. A licence is never guessed from its wording. */
async function briefLicence(text: string): Promise<string> {
  const tags = [...text.matchAll(/^\W{0,20}SPDX-License-Identifier:(.{1,400})$/gm)];
  const stated = [...new Set(tags.map(([, rest = '']) => oneLine(rest.replace(/\*\/|-->/, ''))))];
  if (stated.length === 1 && (await import('./spdx.js')).isSpdxExpression(stated[0] ?? '')) return stated[0] ?? '';
  const line = oneLine(text);
  return line.length > WHOLE_CHARACTERS ? openingOf(line.slice(0, WHOLE_CHARACTERS)) : line;
}

export async function licenceOf(reader: ArchiveReader, path: ArchivePath): Promise<string | undefined> {
  const text = await licenceText(reader, path);
  return text === undefined ? undefined : briefLicence(text);
}

const textIn = (value: unknown): string | undefined =>
  (typeof value === 'string' && oneLine(value.slice(0, FIELD_CHARACTERS))) || undefined;

function listIn<T>(value: unknown, read: (fields: Record<string, unknown>) => T | undefined): T[] | undefined {
  return Array.isArray(value) ? value.slice(0, MOST_ITEMS).flatMap((item) => read(Object(item)) ?? []) : undefined;
}

function downloadIn(fields: Record<string, unknown>): Download | undefined {
  const url = textIn(fields.url);
  return url === undefined ? undefined : { url, sha: textIn(fields.sha), revision: textIn(fields.revision) };
}

function portIn(fields: Record<string, unknown>): Port | undefined {
  const [name, hash, version, licence] = [fields.name, fields.hash, fields.version, fields.licence].map(textIn);
  if (name === undefined || hash === undefined) return undefined;
  return { name, hash, version, licence, downloads: listIn(fields.downloads, downloadIn) };
}

/** Takes the provenance out of parsed JSON. It only informs, so what is malformed is left out and stops nothing. */
export function provenanceIn(value: unknown): Provenance {
  const { licence, ports }: Record<string, unknown> = Object(value);
  return { licence: textIn(licence), ports: listIn(ports, portIn) };
}

/** Each field from the first that has it. */
export function firstKnown(...candidates: (Provenance | undefined)[]): Provenance {
  return {
    licence: candidates.find((known) => known?.licence !== undefined)?.licence,
    ports: candidates.find((known) => known?.ports !== undefined)?.ports,
  };
}

export const isKnown = ({ licence, ports }: Provenance): boolean => licence !== undefined || ports !== undefined;
