// How each file of a published depot is to be served, by `serve` and by S3 alike.
const TYPES: readonly (readonly [RegExp, string])[] = [
  [/\.html$/, 'text/html; charset=utf-8'],
  [/^[^/]+\/page\/[^/]+\.js$/, 'text/javascript; charset=utf-8'],
  [/\.xz$/, 'application/x-xz'],
  [/\.sig$/, 'application/pgp-signature'],
  [/^[^/]+\/(catalog|pubkey|download|(heads|handovers)\/[^/]+)$/, 'text/plain; charset=utf-8'],
];

export function fileHeaders(name: string): { 'content-type': string; 'cache-control': string } {
  const isImmutable =
    /^(blocks\/|bundles\/([0-9a-f]{64}|[0-9a-f]{2}\/[0-9a-f]{30})$|catalogs\/[^/]+\/[0-9a-f]\/[0-9a-f]{63}$|[^/]+\/page\/[0-9a-f]{20}\.js$)/.test(
      name,
    );
  return {
    'content-type': TYPES.find(([pattern]) => pattern.test(name))?.[1] ?? 'application/octet-stream',
    'cache-control': isImmutable ? 'public, max-age=31536000, immutable' : 'no-cache',
  };
}
