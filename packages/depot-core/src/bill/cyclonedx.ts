// A bill as CycloneDX 1.6 (ECMA-424), in JSON.
import { isSpdxExpression } from '../archive/spdx.js';
import { guidOf } from '../image/record.js';
import { type Bill, describeDownload, digestOf, isPlainUrl, type Part, shaBits } from './bill.js';

function licencesOf({ licence, licenceText }: Part): object[] | undefined {
  if (licence === undefined) return undefined;
  if (isSpdxExpression(licence)) return [/[ (]/.test(licence) ? { expression: licence } : { license: { id: licence } }];
  return [{ license: { name: licence, text: licenceText && { contentType: 'text/plain', content: licenceText } } }];
}

const hashesOf = (sha: string | undefined): object[] | undefined =>
  shaBits(sha) && [{ alg: `SHA-${shaBits(sha)}`, content: sha }];

const property = (name: string, value: string | undefined): object[] =>
  value === undefined ? [] : [{ name: `eris-depot:${name}`, value }];

function componentOf(part: Part): object {
  const { id, kind, name, version, provider, urn, sha, portHash, downloads = [] } = part;
  const references = downloads
    .filter(({ url }) => isPlainUrl(url))
    .map(({ url, sha, revision }) => ({ type: revision ? 'vcs' : 'source-distribution', url, hashes: hashesOf(sha) }));
  return {
    'bom-ref': id,
    type: kind,
    name,
    version,
    supplier: provider && { name: provider },
    hashes: hashesOf(sha),
    licenses: licencesOf(part),
    externalReferences: references.length > 0 ? references : undefined,
    properties: [
      ...property('urn', urn),
      ...property('port-hash', portHash),
      ...downloads.flatMap((download) => property('download', describeDownload(download))),
    ],
  };
}

export function asCycloneDx(bill: Bill): object {
  const { subject, parts, made } = bill;
  const tools = Object.entries(made).map(([name, version]) => ({ type: 'application', name, version }));
  return {
    $schema: 'http://cyclonedx.org/schema/bom-1.6.schema.json',
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    serialNumber: `urn:uuid:${guidOf(digestOf(bill), 'bill')}`,
    version: 1,
    metadata: { tools: { components: [{ type: 'application', name: 'eris-depot' }] }, component: componentOf(subject) },
    components: parts.map(componentOf),
    dependencies: [subject, ...parts].map(({ id, needs }) => ({ ref: id, dependsOn: needs })),
    formulation: tools.length > 0 ? [{ components: tools }] : undefined,
  };
}
