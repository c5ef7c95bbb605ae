// The names of the files in blocks/.
import { formatReference } from '@eris-depot/eris/node';

export const blockName = (reference: Uint8Array): string => `blocks/${formatReference(reference)}`;

export const isBlockName = (name: string): boolean => /^blocks\/[A-Z2-7]{52}$/.test(name);
