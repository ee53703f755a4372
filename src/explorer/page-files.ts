import { readdir, readFile } from 'node:fs/promises'
import { extname, join, sep } from 'node:path'
import { RawAnswer } from '../kit/http.js'

const FOLDERS = ['page', 'shared']

const TYPES = new Map([
  ['.html', 'text/html; charset=utf-8'],
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
])

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy to make them, the browser turns no string into markup or script.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
]

const HEADERS = {
  'Content-Security-Policy': POLICY.join('; '),
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Frame-Options': 'DENY',
}

/** The built page, by file name. A request only looks a name up here, and never reaches the file system. */
export async function readPageFiles(): Promise<Map<string, RawAnswer>> {
  const files = new Map<string, RawAnswer>()
  for (const folder of FOLDERS) {
    for (const name of await readdir(join(import.meta.dirname, folder), { recursive: true })) {
      const type = TYPES.get(extname(name))
      if (type === undefined) continue
      const bytes = await readFile(join(import.meta.dirname, folder, name))
      files.set(
        `${folder}/${name.replaceAll(sep, '/')}`,
        new RawAnswer(200, { ...HEADERS, 'Content-Type': type }, bytes),
      )
    }
  }
  return files
}
