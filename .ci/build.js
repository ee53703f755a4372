// Compiles the TypeScript into dist/, copies the explorer's other files, and removes output whose source is gone.
import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'

const root = join(import.meta.dirname, '..')
const dist = join(root, 'dist')
const stamp = join(dist, '.built')
// A project of its own, since it has the browser's globals and not those of Node.js.
const PAGE = 'src/explorer/page'

rmSync(stamp, { force: true })
const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc')
// Types can be checked only with the chain SDKs, which are there once the tests have been set up.
const flags = existsSync(join(root, 'node_modules/viem')) ? [] : ['--noCheck']
for (const project of ['.', PAGE]) {
  const { status } = spawnSync(process.execPath, [compiler, '--project', project, ...flags], {
    cwd: root,
    stdio: 'inherit',
  })
  if (status !== 0) process.exit(1)
}
cpSync(join(root, PAGE), join(dist, PAGE), { recursive: true, filter: (file) => !/\.(ts|json)$/.test(file) })

for (const file of readdirSync(dist, { recursive: true })) {
  const source = file.replace(/\.(js|d\.ts)$/, '.ts')
  if (/\.(ts|css|html|svg)$/.test(source) && !existsSync(join(root, source))) rmSync(join(dist, file))
}
chmodSync(join(dist, 'src/cli/main.js'), 0o755)
writeFileSync(stamp, '')
