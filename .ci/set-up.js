// Installs and builds whatever is missing or out of date, so that npm's scripts work on a fresh clone.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'

const root = join(import.meta.dirname, '..')
const SOURCE_FOLDERS = ['src', 'plugins', 'middlewares', 'backends', 'stores']
const CHAINS = '.ci/chains'
// An outer npm hands its flags down, such as those of `npm install --global` and `npm pack --dry-run`.
const INSTALL = 'ci --include=dev --ignore-scripts --no-global --no-dry-run --no-audit --no-fund --loglevel=error'

const changedAtMs = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0

function npm(command, folder = '.') {
  const { status } = spawnSync(`npm ${command}`, { cwd: join(root, folder), shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(1)
}

function newestSourceMs() {
  const folders = SOURCE_FOLDERS.filter((folder) => changedAtMs(folder) > 0)
  const files = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
  )
  return Math.max(...[...folders, ...files, 'tsconfig.json'].map(changedAtMs))
}

const isInstallStale = (folder) =>
  changedAtMs(join(folder, 'node_modules/.package-lock.json')) < changedAtMs(join(folder, 'package-lock.json'))

/** Links them where the source looks for them. An install in the root removes the links. */
function installChainTools() {
  if (isInstallStale(CHAINS)) npm(`${INSTALL} --prefix .`, CHAINS)
  for (const name of Object.keys(JSON.parse(readFileSync(join(root, CHAINS, 'package.json'))).dependencies)) {
    const link = join(root, 'node_modules', name)
    rmSync(link, { recursive: true, force: true })
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(relative(dirname(link), join(root, CHAINS, 'node_modules', name)), link, 'junction')
  }
}

const hasCompiler = changedAtMs('node_modules/typescript') > 0
const isBuildStale = changedAtMs('dist/.built') < newestSourceMs()

// `prepare` runs inside `npm install`, whose choice of packages stands unless the build cannot do without more.
const isPreparing = process.env.npm_lifecycle_event === 'prepare'
if (isPreparing ? isBuildStale && !hasCompiler : isInstallStale('.') || !hasCompiler) npm(INSTALL)
if (process.argv.includes('--chains')) installChainTools()
if (isBuildStale) npm('run --silent build')
