// Installs and builds whatever is missing or out of date, so that npm's scripts work on a fresh clone.
import { spawnSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

const root = join(import.meta.dirname, '..')
const SOURCE_FOLDERS = ['src', 'plugins', 'middlewares', 'backends', 'stores']

const changedAtMs = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0

function npm(command) {
  const { status } = spawnSync(`npm ${command}`, { cwd: root, shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(1)
}

function newestSourceMs() {
  const folders = SOURCE_FOLDERS.filter((folder) => changedAtMs(folder) > 0)
  const files = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
  )
  return Math.max(...[...folders, ...files, 'tsconfig.json'].map(changedAtMs))
}

const hasCompiler = changedAtMs('node_modules/typescript') > 0
const isBuildStale = changedAtMs('dist/.built') < newestSourceMs()
const isInstallStale = changedAtMs('node_modules/.package-lock.json') < changedAtMs('package-lock.json')

// `prepare` runs inside `npm install`, whose choice of packages stands unless the build cannot do without more.
const isPreparing = process.env.npm_lifecycle_event === 'prepare'
if (isPreparing ? isBuildStale && !hasCompiler : isInstallStale || !hasCompiler) {
  // An outer npm hands its flags down, such as those of `npm install --global` and `npm pack --dry-run`.
  npm('ci --include=dev --ignore-scripts --no-global --no-dry-run --no-audit --no-fund --loglevel=error')
}
if (isBuildStale) npm('run --silent build')
