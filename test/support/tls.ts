import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { scratch } from './folders.js';
import { listen } from './mirror.js';

/** Serves over HTTPS with a certificate of its own. That is in the file `pem`, and hashed in the folder `home`. */
export async function secureServer(handle) {
  const home = scratch();
  const pem = join(home, 'certificate.pem');
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=lab -keyout key'.split(' ');
  const run = (...args) => execFileSync('openssl', args, { cwd: home, stdio: 'ignore' });
  run(...request, '-addext', 'subjectAltName=IP:127.0.0.1', '-out', pem);
  run('rehash', '.');
  const [key, cert] = [join(home, 'key'), pem].map((file) => readFileSync(file));
  return { home, pem, url: `https://127.0.0.1:${await listen(createServer({ key, cert }, handle))}` };
}
