// Whether a text is a licence expression of SPDX (specification 2.3, annex D) whose meaning is certain.
import parse from 'spdx-expression-parse';
import currentIds from 'spdx-license-ids/index.json' with { type: 'json' };

const LONGEST = 400;
const CURRENT = new Set<string>(currentIds);

/** A deprecated id such as GPL-2.0 leaves "or later" open, and a LicenseRef points into a document that we lack. */
const isCertain = (part: parse.Info): boolean =>
  'license' in part ? CURRENT.has(part.license) && !part.plus : isCertain(part.left) && isCertain(part.right);

export function isSpdxExpression(text: string): boolean {
  // The parser also takes operators in lower case, which the specification does not.
  if (text.length > LONGEST || /(^|[ ()])(and|or|with)([ ()]|$)/.test(text)) return false;
  try {
    return isCertain(parse(text));
  } catch {
    return false;
  }
}
