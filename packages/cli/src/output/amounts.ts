const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

/** "1 archive", "2 archives". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** "; 3 unchanged", for the end of a summary. */
export const unchangedSuffix = (count: number): string => (count > 0 ? `; ${count} unchanged` : '');

export const filesAndBytes = ({ files, bytes }: { files: number; bytes: number }): string =>
  `${counted(files, 'file')}, ${formatBytes(bytes)}`;
