import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { noReference, reference, unpackReference } from '../../../../test/support/reference.js';
import { treeOf } from '../../../../test/support/trees.js';
import { node } from '../../src/config/node.js';
import { formatConfig, parseConfig, syntaxOf } from '../../src/config/syntax.js';
import { parseBoolean, parseBytes } from '../../src/config/values.js';
import { DepotError } from '../../src/errors/error.js';
import { LIMITS } from '../../src/errors/limits.js';
import { decodeText } from '../../src/text/decode.js';

const read = (content, task) => parseConfig(decodeText(Buffer.from(content), 'f'), 'f', task);

const HID = `config | verbose: yes
. a comment | with a bar
+ start log | ram: 1M
  |  caps: 100
  + route | + service ROM | label: a -> b | + parent
  x disabled
    + below
  + arg
    : one | two
    :
    :  three
-
`;
const XML = `<?xml version="1.0"?>
<config verbose="yes"> <!-- a -- comment -->
  <start name="log" ram="1M"
         caps="100">
    <route> <service name="ROM" label="a -> b"> <parent/> </service> </route>
    <arg>one | two

 three</arg>
  </start>
</config>
`;

describe('reading', () => {
  test('both syntaxes give one tree, with line numbers', () => {
    expect(treeOf(read(HID))).toEqual(treeOf(read(XML)));
    const [route, arg] = read(HID).children[0].children;
    expect(route.children[0].attributes).toEqual({ name: 'ROM', label: 'a -> b' });
    expect([route.place, arg.place.line, arg.text]).toEqual([{ file: 'f', line: 5 }, 8, 'one | two\n\n three']);
    expect(read(XML).children[0].children.map((child) => child.place.line)).toEqual([5, 6]);
  });

  const outsideText = (text, change) => text.replace(/^(?!.*(: |one|three)|\s*:?$).*$/gm, change);
  test.each([
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['a byte-order mark', (text) => `\uFEFF${text}`],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['Latin-1 in a comment', (text) => Buffer.from(text.replace('comment', 'cömment'), 'latin1')],
    ['blank lines', (text) => `\n \n${outsideText(text, '$&\n\t\n')}\n\n`],
    ['trailing blanks', (text) => outsideText(text, '$& \t ').replace(/(1M|100|yes)\n/g, '$1  \n')],
    ['no final newline', (text) => text.trimEnd()],
  ])('%s changes nothing', (_, save) => {
    for (const text of [HID, XML]) expect(treeOf(read(save(text)))).toEqual(treeOf(read(text)));
  });

  test("on a node's first line, HID columns count from its type", () => {
    const types = (text) => read(text).children[0].children.map((child) => child.type);
    expect(types('c\n+ a | + b\n    + c\n-')).toEqual(['b', 'c']);
    expect(types('c\n+ a | + b\n     + c\n-')).toEqual(['b']);
  });

  test('XML entities: five in text, none in attributes, none from a DTD', () => {
    const root = read('<!DOCTYPE a [<!ENTITY e "boom">]><a label="x -&gt; &e;">&lt;&amp;lt;&e;&#65;</a>');
    expect([root.attributes.label, root.text]).toEqual(['x -&gt; &e;', '<&lt;&e;&#65;']);
  });

  test('mixed XML content is both text and nodes, as in Genode', () => {
    const root = read('<log>saw <b x="1"/> here</log>');
    expect([root.text, root.children.length]).toEqual(['saw <b x="1"/> here', 1]);
    expect(formatConfig(root, 'xml')).toBe('<log>saw <b x="1"/> here</log>\n');
  });

  test.each([
    ['', 1, /is empty/],
    ['config\n+ a\n', 2, /end marker is missing/],
    ['config\n\t+ a\n-', 2, /a tab/],
    ['config\n+ Start\n-', 2, /expected a node type/],
    ['. note\nconfig\n-', 1, /expected a node type/],
    ['<a>\n<b>\n</a>', 3, /<b> of line 2/],
    ['<a>\n<b/>', 1, /never closed/],
    ['<a>\n<b x="1/>\n</a>', 2, /never closed/],
    ["<a\nx='1'/>", 2, /not an attribute/],
    ['<!-- only -->', 1, /no node/],
  ])('refuses %j at line %i', (text, line, message) => {
    expect(() => read(text)).toThrow(message);
    expect(() => read(text)).toThrow(expect.objectContaining({ place: { file: 'f', line } }));
  });

  test.each([
    ['c | a: 1\n  a: 2\n-', { a: '1' }, /second attribute/],
    ['c | a: 1\n  stray\n-', { a: '1' }, /"stray"/],
    ['c\n  a:1\n-', { a: '' }, /space after the colon/],
    ['c\n-\n+ late', {}, /follows the end marker/],
    ['<c a="1" a="2"/>', { a: '1' }, /second attribute/],
    ['<c/><d/>', {}, /first top-level node/],
  ])('warns of what Genode ignores in %j', (text, attributes, message) => {
    const warnings = [];
    expect(read(text, { onWarning: (warning) => warnings.push(warning.message) }).attributes).toEqual(attributes);
    expect(warnings).toEqual([expect.stringMatching(message)]);
  });

  test('nesting is limited', () => {
    const nested = (levels) => [`a${' | + a'.repeat(levels - 1)}\n-`, '<a>'.repeat(levels) + '</a>'.repeat(levels)];
    for (const text of nested(LIMITS.nodeDepth)) expect(read(text).type).toBe('a');
    for (const levels of [LIMITS.nodeDepth + 1, 400_000]) {
      for (const text of nested(levels)) expect(() => read(text)).toThrow(/nested more than 100/);
    }
  });

  test('the largest files of one repeated piece are refused', () => {
    for (const piece of [' ', '|', ' \t', '\n', '<', '</', '<!--', '&', ':\n', '\n+ a', ' a="b"', 'ä | ']) {
      for (const start of ['a ', '<a>', '<a']) {
        // None of them has the end that a document needs.
        const text = `${start}${piece.repeat(400_000 / piece.length)}x`;
        expect(() => read(text), JSON.stringify(start + piece)).toThrow(DepotError);
      }
    }
  });

  test('damaged input gives a tree or a typed error', () => {
    const pieces = fc.constantFrom(...'<>/="\'&;!-?[]|+x:. \t\r\n\0aä', '<!--', '<![CDATA[', '\n-', '\uFEFF');
    const edits = fc.array(fc.tuple(fc.nat(300), fc.nat(8), fc.string({ unit: pieces, maxLength: 4 })));
    const damage = (text, [at, cut, insert]) => text.slice(0, at) + insert + text.slice(at + cut);
    const damaged = fc.tuple(fc.constantFrom(HID, XML), edits).map(([text, list]) => list.reduce(damage, text));
    fc.assert(fc.property(fc.oneof(damaged, fc.string({ unit: pieces }), fc.uint8Array()), typedOrRead), {
      numRuns: 5000,
    });
  });
});

function typedOrRead(content) {
  try {
    read(content);
  } catch (error) {
    expect(error).toBeInstanceOf(DepotError);
    expect(error.place.file).toBe('f');
  }
}

describe.each(['xml', 'hid'])('writing %s', (syntax) => {
  const trees = (value, text) => {
    const name = fc.constantFrom('name', 'x', 'a-b', 'label_2', 'constructor');
    const attributes = fc.dictionary(name, value, { maxKeys: 3 });
    return fc.letrec((tie) => ({
      tree: fc.oneof(
        { maxDepth: 4 },
        fc.tuple(name, attributes, text).map(([type, all, quoted]) => ({ ...node(type, all), text: quoted })),
        fc.tuple(name, attributes, fc.array(tie('tree'), { maxLength: 3 })).map((parts) => node(...parts)),
      ),
    })).tree;
  };
  const words = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const common = [..."a:+x.-<>&'ä😀\u2028\u00a0", 'a: ', ' -> ', '&gt;', ']]>', '<!--', '${'];
  const roundTrip = (tree) => {
    expect(treeOf(read(formatConfig(tree, syntax)))).toEqual(treeOf(tree));
  };

  test('reads back as the same tree', () => {
    const value = words(...common).map((text) => text.replace(/^ +| +$/g, ''));
    const text = words(...common, ...'|" \n').map((rest) => `${rest}.`);
    fc.assert(fc.property(trees(value, text), roundTrip), { numRuns: 500 });
  });

  test('anything else reads back the same or is refused', () => {
    const wild = words(...common, ...'|" \t\n\r\0\x1b\ud800');
    const sameOrRefused = (tree) => {
      try {
        formatConfig(tree, syntax);
      } catch (error) {
        expect(error.code).toBe('inexpressible');
        return;
      }
      roundTrip(tree);
    };
    fc.assert(fc.property(trees(wild, wild), sameOrRefused), { numRuns: 2000 });
  });

  test('labels keep their arrows', () => {
    expect(formatConfig(node('policy', { label: 'a -> b' }), syntax)).toContain('a -> b');
  });
});

test('values are read as Genode reads them', () => {
  const bytes = ['0', '12M', '4K', '2G', '0x10', '0x1fK', '', 'M', '1m', '1 M', '-1', '1.5M', '9'.repeat(20)];
  expect(bytes.map(parseBytes)).toEqual([0, 12 << 20, 4096, 2 ** 31, 16, 31744, ...Array(7).fill(undefined)]);
  const booleans = ['yes', 'true', 'on', 'no', 'false', 'off', 'Yes', '1'];
  expect(booleans.map(parseBoolean)).toEqual([true, true, true, false, false, false, undefined, undefined]);
});

describe.skipIf(noReference)("Genode's own files", () => {
  test('all 293 HID trees agree, and survive being written', () => {
    const folders = { genodelabs: 'depot.tar.gz', sculpt: 'sculpt.tar.gz' };
    for (const top of Object.keys(folders)) folders[top] = unpackReference('genode/26.04', folders[top]);
    const trees = Object.entries(JSON.parse(gunzipSync(readFileSync(reference('genode/26.04/hid-trees.json.gz')))));
    expect(trees).toHaveLength(293);
    for (const [path, expected] of trees) {
      const root = read(readFileSync(join(folders[path.split('/')[0]], path)));
      expect(treeOf(root), path).toEqual(expected);
      expect(treeOf(read(formatConfig(root, 'hid'))), path).toEqual(expected);
    }
  });

  test.each(['18.11', '25.08'])('every XML runtime and configuration of %s is read and written', (release) => {
    const folder = unpackReference('genode', release, 'depot.tar.gz');
    const texts = readdirSync(folder, { recursive: true })
      .filter((path) => /\/runtime$|\.config$/.test(path))
      .map((path) => readFileSync(join(folder, path), 'utf8'))
      .filter((text) => syntaxOf(text) === 'xml');
    expect(texts.length).toBeGreaterThan(100);
    for (const text of texts) {
      const root = read(text, { onWarning: (warning) => expect.fail(warning.message) });
      expect(treeOf(read(formatConfig(root, 'xml')))).toEqual(treeOf(root));
    }
  });
});
