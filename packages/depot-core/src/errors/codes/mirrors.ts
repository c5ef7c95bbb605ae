export const mirrors = {
  title: 'Mirrors and catalogs',
  codes: {
    'no-mirror': 'There is no mirror to fetch from.',
    'bad-mirror': "A provider's mirror cannot be used.",
    'bad-catalog': 'A head is signed, and is no head of this provider.',
    'newer-catalog': 'A head has a format that only a later release reads.',
    'old-catalog': "A mirror's head is older than one that has been seen.",
    'catalog-gone': 'A provider who had a catalog now has none.',
    'web-page': 'A server answers with a web page in place of a file.',
    'bad-manifest': 'A manifest is malformed, or not that of its closure.',
    'unnamed-user': "An archive of Goa's default user `_`, or a reference to one, cannot be published.",
  },
} as const;
