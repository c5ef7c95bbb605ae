// A bill as SPDX 2.3, in JSON.
import { isSpdxExpression } from '../archive/spdx.js';
import { FIXED_TIME } from '../archive/tar.js';
import { type Bill, describeDownload, digestOf, isPlainUrl, type Part, shaBits } from './bill.js';

const UNKNOWN = 'NOASSERTION';
const DOCUMENT = 'SPDXRef-DOCUMENT';
const PURPOSES = { application: 'APPLICATION', library: 'LIBRARY', data: 'OTHER', file: 'FILE' } as const;

/** An id has only letters, digits, dots and dashes. The digest keeps apart the names that differ in other characters. */
const refOf = (id: string): string => `SPDXRef-${id.replace(/[^a-z0-9.]+/gi, '-')}-${digestOf(id).slice(0, 8)}`;

/** A licence that has no id goes into the document as text, under an id of the document's own. */
function extractedLicence({
  licence,
  licenceText,
}: Part): { licenseId: string; name: string; extractedText: string } | undefined {
  if (licence === undefined || isSpdxExpression(licence)) return undefined;
  const extractedText = licenceText ?? licence;
  return { licenseId: `LicenseRef-${digestOf(extractedText).slice(0, 16)}`, name: licence, extractedText };
}

function locationOf({ downloads: [first, second] = [] }: Part): string {
  if (!first || second || !isPlainUrl(first.url)) return UNKNOWN;
  if (first.revision === undefined) return /^(http|ftp)/.test(first.url) ? first.url : UNKNOWN;
  return /^https?:.*\.git$/.test(first.url) && /^[\w.-]+$/.test(first.revision)
    ? `git+${first.url}@${first.revision}`
    : UNKNOWN;
}

function packageOf(part: Part): object {
  const { id, kind, name, version, provider, urn, licence, sha, portHash, downloads = [] } = part;
  const origin = [...(portHash ? [`Genode port with the hash ${portHash}`] : []), ...downloads.map(describeDownload)];
  return {
    SPDXID: refOf(id),
    name,
    versionInfo: version,
    // A name in brackets would be read as an address.
    supplier: provider ? `Organization: ${provider}${provider.includes('(') ? ' ()' : ''}` : UNKNOWN,
    primaryPackagePurpose: PURPOSES[kind],
    downloadLocation: locationOf(part),
    filesAnalyzed: false,
    checksums: shaBits(sha) && [{ algorithm: `SHA${shaBits(sha)}`, checksumValue: sha?.toLowerCase() }],
    sourceInfo: origin.join('\n') || undefined,
    licenseConcluded: UNKNOWN,
    licenseDeclared: extractedLicence(part)?.licenseId ?? licence ?? UNKNOWN,
    copyrightText: UNKNOWN,
    externalRefs: urn && [{ referenceCategory: 'OTHER', referenceType: 'eris', referenceLocator: urn }],
  };
}

export function asSpdx(bill: Bill): object {
  const { subject, parts, made } = bill;
  const relation = (from: string, relationshipType: string, to: string): object => ({
    spdxElementId: from,
    relationshipType,
    relatedSpdxElement: refOf(to),
  });
  const tools = Object.entries(made).map(
    ([name, version]): Part => ({ id: `tool:${name}`, kind: 'application', name, version, needs: [] }),
  );
  const licences = parts.flatMap((part) => extractedLicence(part) ?? []);
  return {
    spdxVersion: 'SPDX-2.3',
    dataLicense: 'CC0-1.0',
    SPDXID: DOCUMENT,
    name: subject.name,
    documentNamespace: `https://spdx.org/spdxdocs/eris-depot-${digestOf(bill)}`,
    creationInfo: {
      creators: ['Tool: eris-depot'],
      created: new Date(FIXED_TIME * 1000).toISOString().replace('.000', ''),
      comment: 'The time is fixed, so that the same input gives the same document.',
    },
    packages: [subject, ...parts, ...tools].map(packageOf),
    hasExtractedLicensingInfos: [...new Map(licences.map((licence) => [licence.licenseId, licence])).values()],
    relationships: [
      relation(DOCUMENT, 'DESCRIBES', subject.id),
      ...subject.needs.map((id) => relation(refOf(subject.id), 'CONTAINS', id)),
      ...parts.flatMap((part) => part.needs.map((id) => relation(refOf(part.id), 'DEPENDS_ON', id))),
      ...tools.map(({ id }) => relation(refOf(id), 'BUILD_TOOL_OF', subject.id)),
    ],
  };
}
