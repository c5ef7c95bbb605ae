// A provider's page, in real Chromium.
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import * as core from '../../dist/core.js';
import { findProgram } from '../../packages/depot-core/src/host/programs.js';
import { DEPOT, newDepot } from '../support/depot.js';
import { PROJECT, scratch, snapshot } from '../support/folders.js';
import { copyOf, listen, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { appPaths, clientAt, newPlace, providerAt } from '../support/places.js';
import { lacks } from '../support/tools.js';

const README = `An editor </pre><script>document.title = 'run'</script> <img src=x> &amp;`;
const ODD = `ada/raw/<b>"it's";$(x)/1`;
const FAST = { compact: true, effort: 'fast' };

const pkg = (name, lists, more = {}) => ({
  [`ada/pkg/${name}/archives`]: lists.join('\n'),
  ...Object.fromEntries(Object.entries(more).map(([file, text]) => [`ada/pkg/${name}/${file}`, text])),
});

/** Serves as `python3 -m http.server` does: with a date and no Cache-Control, so that a browser keeps old files long. */
async function plainServer(folder) {
  const site = { names: [] };
  const server = createServer(({ url }, response) => {
    const path = join(folder, decodeURIComponent(url.replace(/\?.*/, '')).replace(/\/$/, '/index.html'));
    site.names.push(path.slice(folder.length + 1));
    if (!fs.existsSync(path)) return response.writeHead(404).end();
    const type = path.endsWith('.html') ? 'text/html' : 'text/javascript';
    response.writeHead(200, { 'content-type': type, 'last-modified': new Date(1e12).toUTCString() });
    response.end(fs.readFileSync(path));
  });
  return Object.assign(site, { url: `http://127.0.0.1:${await listen(server)}` });
}

/** Runs commands in a shell, as pasted. */
function paste({ store }, ...commands) {
  const script = `set -e; depot() { "${process.execPath}" "${DEPOT}" "$@"; }\n${commands.join('\n')}`;
  const env = { PATH: process.env.PATH, DEPOT_STORE: store, XDG_CONFIG_HOME: '/nonexistent' };
  return new Promise((resolve, reject) =>
    execFile('sh', ['-c', script], { env }, (error, stdout) => (error ? reject(error) : resolve(stdout))),
  );
}

describe.skipIf(lacks('chromium'))("a provider's page", () => {
  let [browser, context, key] = [];
  beforeAll(async () => {
    key = await quickKey('ada');
    browser = await chromium.launch({
      executablePath: findProgram('chromium'),
      args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
    const permissions = ['clipboard-read', 'clipboard-write'];
    context = await browser.newContext({ permissions, viewport: { width: 390, height: 800 } });
  });
  afterAll(() => browser.close());

  async function newProvider() {
    const place = await newPlace('a folder');
    return { ...providerAt(place, key), place, ...(await plainServer(place.at)) };
  }

  async function visit(address, prepare = () => {}) {
    const page = await context.newPage();
    const complaints = [];
    page.on('console', (message) => complaints.push(message.text())).on('pageerror', (error) => complaints.push(error));
    await prepare(page);
    await page.goto(address);
    const row = (id) => page.locator(`details[id=${JSON.stringify(id)}]`);
    return {
      page,
      complaints,
      row,
      shown: () => page.locator('details:visible').evaluateAll((all) => all.map(({ id }) => id)),
      search: (text) => page.getByRole('searchbox').fill(text),
      trust: () => page.locator('header code').last().textContent(),
      commands: (id) =>
        row(id)
          .locator('code', { hasText: /^depot / })
          .allTextContents(),
    };
  }

  describe('of a small depot', () => {
    let ada;
    beforeAll(async () => {
      ada = await newProvider();
      const runtime = `<runtime ram="1M" caps="9" binary="editor"><requires><gui/></requires><provides><terminal/></provides>
        <content><rom label="editor"/></content></runtime>`;
      await ada.add({
        ...pkg('editor/1.9', []),
        ...pkg('editor/1.10', ['ada/src/editor/1', ODD], { README, runtime }),
        'ada/src/editor/1/main.cc': '',
        'ada/bin/x86_64/editor/1/editor': noise(30_000, 'editor'),
        [`${ODD}/file`]: noise(30_000, 'editor'),
      });
      await ada.publish(['ada/pkg/editor/1.9', 'ada/pkg/x86_64/editor/1.10'], { ...FAST, expires: '30d' });
    });

    it('shows and copies on a phone, in text that can be read, and keeps text as text', async () => {
      const { page, complaints, row } = await visit(`${ada.url}/ada/`);
      const editor = row('ada/pkg/editor');
      await editor.locator('summary').click();
      await editor.locator('table').getByRole('button').first().click();
      const [{ urn }] = await core.listArchives(ada.store).then((all) => all.filter(({ path }) => /1\.10$/.test(path)));
      expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(urn);
      expect((await editor.locator('td code').first().boundingBox()).width).toBeGreaterThan(120);
      expect(await editor.locator('td:first-child').allTextContents()).toEqual(['1.10', '1.9']);
      expect(await editor.locator('pre').textContent()).toBe(README);
      expect(await editor.locator('dl').innerText()).toMatch(
        /Requires\s+Gui\s+Provides\s+Terminal\s+Binaries\s+x86_64\s+Needs\s+ada\/src\/editor\/1\s+ada\/raw\/<b>/,
      );
      expect(await editor.locator('svg text').allTextContents()).toEqual([
        'pkg/editor',
        'src/editor',
        ODD.slice(4, -2),
      ]);
      expect((await editor.locator('svg text').first().boundingBox()).height).toBeGreaterThan(12);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
      expect([await page.title(), complaints]).toEqual(['ada: a Genode depot', []]);
    });

    it('gives one size for a version, which is that of depot info', async () => {
      const { row } = await visit(`${ada.url}/ada/`);
      const info = await core.describePackage((await clientAt(key, ada.url)).store, 'ada/pkg/editor');
      const sizes = (await row('ada/pkg/editor').textContent()).match(/[\d.]+ (Ki|Mi)?B\b/g);
      expect(sizes).toEqual([sizes[0], sizes[0], `${(info.size / 1024).toFixed(1)} KiB`]);
      // A fetch also reads the head, the key and a part of the catalog.
      expect(Math.abs(info.download - Number.parseFloat(sizes[0]) * 1024)).toBeLessThan(2048);
    });

    it('has commands that work as pasted, from the address at which it was opened', async () => {
      const copy = { at: join(scratch(), "it's a copy") };
      await (await clientAt(key, ada.url)).copy(ada.url, copy);
      const inFolder = await visit(`file://${copy.at}/ada/index.html`);
      const client = newDepot();
      const all = await inFolder.page.locator('code', { hasText: /^depot / }).allTextContents();
      await paste(client, ...all);
      expect((await core.listArchives(client.store)).map(({ path }) => path)).toContain(ODD);
      expect(all[0]).toContain('file:///');

      const { url } = await plainServer(join(copy.at, '..'));
      const onWeb = await visit(`${url}/it's a copy/ada/index.html?from=mail#ada/pkg/editor`);
      expect(await onWeb.trust()).toContain(`--url ${url}/it%27s%20a%20copy --fingerprint`);
    });

    it('finds by a word, a URN and a full path, with or without an arch', async () => {
      const { search, shown, row } = await visit(`${ada.url}/ada/`);
      const urn = await row('ada/pkg/editor').locator('td code').last().textContent();
      for (const text of ['EDITOR 1.9', 'terminal', urn, 'ada/pkg/editor/1.9', 'ada/pkg/x86_64/editor/1.10']) {
        await search(text);
        expect(await shown(), text).toEqual(['ada/pkg/editor']);
      }
      await search('ada/bin/x86_64/editor/1');
      expect(await shown()).toEqual(['ada/bin/x86_64/editor']);
    });

    it('follows a link of the picture, also a second time, and goes back to the search', async () => {
      const { page, search, shown, row } = await visit(`${ada.url}/ada/`);
      const focused = () => page.evaluate(() => document.activeElement.parentNode.id);
      await search('terminal');
      await row('ada/pkg/editor').locator('summary').click();
      const follow = async () => {
        await row('ada/pkg/editor').locator('svg a').last().click();
        await expect.poll(focused).toBe(ODD.slice(0, -2));
        expect(await row(ODD.slice(0, -2)).getAttribute('open')).toBe('');
        await row(ODD.slice(0, -2)).locator('summary').click();
      };
      await follow();
      await page.goBack();
      await expect.poll(shown).toEqual(['ada/pkg/editor']);
      expect(await focused()).toBe('ada/pkg/editor');
      await follow();
      await follow();
    });

    it('says when its head has expired', async () => {
      const notice = async (days) => {
        const shift = `Date.now = () => ${Date.now() + days * 86_400_000}`;
        const { page } = await visit(`${ada.url}/ada/`, (fresh) => fresh.addInitScript(shift));
        return page.locator('header').innerText();
      };
      expect(await notice(29)).not.toContain('expired');
      expect(await notice(31)).toMatch(/expired on \d{4}-.*clients refuse it/);
    });
  });

  it('is up to date after a reload, and its command follows a change of key', async () => {
    const [ada, client] = [await newProvider(), newDepot()];
    await ada.release(1, FAST);
    const { page, row, trust, commands } = await visit(`${ada.url}/ada/`);
    await paste(client, await trust());
    await ada.release(2);
    await ada.withdraw(appPaths(1));
    await ada.rotate(await quickKey('ada'));
    await page.reload();
    expect(await row('ada/pkg/app').locator('td:first-child').allTextContents()).toEqual(['2']);
    await paste(client, await trust(), ...(await commands('ada/pkg/app')));

    const impostor = await newPlace('a folder');
    await providerAt(impostor, await quickKey('ada')).release(1, FAST);
    const other = await visit(`file://${impostor.at}/ada/index.html`);
    await expect(paste(client, await other.trust())).rejects.toThrow(/with another key/);
  });

  it("brings another provider's programs, and keeps that and a README when a second store withdraws", async () => {
    const [ada, bob, bobsKey] = [await newProvider(), await newProvider(), await quickKey('bob')];
    await bob.add({ 'bob/src/tool/1/main.cc': '', 'bob/bin/arm_v8a/tool/1/tool': 'for ARM' });
    await bob.publish(['bob/src/tool/1', 'bob/bin/arm_v8a/tool/1'], { ...FAST, key: bobsKey.secret });
    await core.addProvider(ada.store, 'bob', { url: [bob.url], pubkey: bobsKey.pubkey });
    await core.fetchArchives(ada.store, ['bob/bin/arm_v8a/tool/1', 'bob/src/tool/1']);
    await ada.add({ ...pkg('kit/1', ['bob/src/tool/1'], { README: 'A kit\n\nIn full' }) });
    await ada.add({ ...pkg('notes/1', [], { README: 'The first' }), ...pkg('notes/2', []) });
    await ada.publish(['ada/pkg/arm_v8a/kit/1', 'ada/pkg/notes/1', 'ada/pkg/notes/2'], FAST);
    await providerAt(ada.place, key).withdraw(['ada/pkg/notes/2']);

    const [{ trust, commands, row }, client] = [await visit(`${ada.url}/ada/`), newDepot()];
    expect(await row('ada/pkg/kit').locator('pre').textContent()).toBe('A kit\n\nIn full');
    expect(await row('ada/pkg/notes').locator('pre').textContent()).toBe('The first');
    await paste(client, await trust(), ...(await commands('ada/pkg/kit')));
    expect((await core.listArchives(client.store)).map(({ path }) => path)).toContain('bob/bin/arm_v8a/tool/1');
  });

  it('has the arches of binaries that arrive with another pkg', async () => {
    const ada = await newProvider();
    await ada.release(1, FAST);
    await ada.add({ ...pkg('other/1', ['ada/src/app/1']), 'ada/bin/riscv/app/1/app': 'for RISC-V' });
    await ada.publish(['ada/pkg/riscv/other/1']);
    const { commands } = await visit(`${ada.url}/ada/`);
    const arches = async () => (await commands('ada/pkg/app')).map((command) => /--arch (\w+)/.exec(command)[1]);
    expect(await arches()).toEqual(['x86_64', 'riscv']);
  });

  describe('of a large depot', () => {
    const raws = (...names) => Object.fromEntries(names.map((name) => [`ada/raw/${name}/1/file`, 'the same']));
    const pageOf = ({ at }) => snapshot(join(at, 'ada/page'));
    let ada;
    const release = (name) => ada.add(raws(name)).then(() => ada.publish([`ada/raw/${name}/1`]));
    beforeAll(async () => {
      ada = await newProvider();
      await ada.add(raws(...Array.from({ length: 400 }, (_, index) => `r${index}`)));
      await ada.publish(['ada/raw/*'], FAST);
    });

    it('is loaded as far as the visitor goes, and the focused row stays in sight', async () => {
      const { page, search, shown, row } = await visit(`${ada.url}/ada/`);
      await page.getByText(/The first \d{3}/).waitFor();
      const first = await shown();
      expect(first.length).toBeLessThan(300);
      await row(first.at(-1)).locator('summary').focus();
      await expect.poll(async () => (await shown()).length).toBeGreaterThan(first.length);
      for (let step = 0; step < 20; step++) await page.keyboard.press('Shift+Tab');
      const inSight = await page.evaluate(() => {
        const { x, y, height } = document.activeElement.getBoundingClientRect();
        return document.elementFromPoint(x + 30, y + height / 2).closest('details').id;
      });
      expect(inSight).toBe(first.at(-21));
      await search('ada/raw/r99/1');
      await expect.poll(shown).toEqual(['ada/raw/r99']);
    });

    it('is rewritten and copied in parts, is new in every part after a reload, and is mended after a loss', async () => {
      const [host, copy] = [await clientAt(key, ada.url), await newPlace('a folder')];
      const askedFor = async () => {
        ada.names.length = 0;
        await host.copy(ada.url, copy);
        return ada.names.filter((name) => /page|html/.test(name));
      };
      await askedFor();
      expect(await askedFor()).toEqual(['ada/page/state']);
      const { page, search, shown } = await visit(`${ada.url}/ada/#ada/raw/r99`);
      await page.locator('details[open]').waitFor();

      const before = pageOf(ada.place);
      await release('r99-new');
      expect(Object.keys(pageOf(ada.place)).filter((name) => !before[name]).length).toBeLessThan(4);
      expect((await askedFor()).length).toBeLessThan(6);
      expect(pageOf(copy)).toEqual(pageOf(ada.place));

      const lost = Object.keys(before).find((name) => name.endsWith('.js') && pageOf(ada.place)[name]);
      fs.rmSync(join(ada.place.at, 'ada/page', lost));
      await release('r99-next');
      await page.reload();
      await page.locator('details[open]').waitFor();
      await search('r99');
      await page.getByText('3 shown').waitFor();
      expect([await shown(), await page.locator('details').count()]).toEqual([
        ['ada/raw/r99', 'ada/raw/r99-new', 'ada/raw/r99-next'],
        402,
      ]);
    });
  });
});

it("an earlier release's page is copied whole", async () => {
  const source = copyOf(join(PROJECT, 'fixtures/releases/2c0c083/published'));
  const copy = join(scratch(), 'copy');
  await core.copyMirror(join(scratch(), 'store'), source, copy);
  expect(snapshot(join(copy, 'ada/page'))).toEqual(snapshot(join(source, 'ada/page')));
});
