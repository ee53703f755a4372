import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const REQUEST = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost'
const NAMES = 'subjectAltName=DNS:localhost,DNS:*.wallet.example,IP:127.0.0.1'

let made

/** A throw-away self-signed `{cert, key}` in PEM, valid for localhost, 127.0.0.1 and `*.wallet.example`. Made once. */
export function certificate() {
  made ??= make()
  return { ...made }
}

function make() {
  const folder = mkdtempSync(join(tmpdir(), 'switchyard-test-'))
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')]
  try {
    execFileSync('openssl', [...REQUEST.split(' '), '-addext', NAMES, '-out', cert, '-keyout', key], { stdio: 'pipe' })
    return { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') }
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
