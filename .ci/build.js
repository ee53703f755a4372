// Compiles the TypeScript into dist/, and removes output whose source is gone.
import { spawnSync } from 'node:child_process'
import { chmodSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'

const root = join(import.meta.dirname, '..')
const dist = join(root, 'dist')
const stamp = join(dist, '.built')

rmSync(stamp, { force: true })
const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const { status } = spawnSync(process.execPath, [compiler], { cwd: root, stdio: 'inherit' })
if (status !== 0) process.exit(1)

for (const file of readdirSync(dist, { recursive: true })) {
  const source = file.replace(/\.(js|d\.ts)$/, '.ts')
  if (source !== file && !existsSync(join(root, source))) rmSync(join(dist, file))
}
chmodSync(join(dist, 'src/cli/main.js'), 0o755)
writeFileSync(stamp, '')
