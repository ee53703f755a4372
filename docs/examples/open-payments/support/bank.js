// One Switchyard process in the role of a bank: it keeps wallets, and serves Open Payments for them.
import { execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { createAuthenticatedClient } from '@interledger/open-payments'

const require = createRequire(import.meta.url)
const MANIFEST = require.resolve('ilp-switchyard/package.json')
const BINARY = join(dirname(MANIFEST), require(MANIFEST).bin['ilp-connector'])

// Variables meant for a real connector must not reach these.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('CONNECTOR_')))

export class Bank {
  /** Each wallet that `openWallet` has made, as it was then. */
  opened = []
  #folder
  #adminUrl
  #child
  #exited

  constructor(name, folder, config) {
    this.name = name
    this.#folder = folder
    this.#adminUrl = `http://127.0.0.1:${config.adminApiPort}`
    const file = join(folder, `${name}.json`)
    writeFileSync(file, JSON.stringify({ ...config, storePath: join(folder, name) }))
    this.#child = spawn(process.execPath, [BINARY, 'start', file], { env, stdio: ['ignore', 'inherit', 'inherit'] })
    this.#exited = once(this.#child, 'exit')
  }

  async admin(method, path, body) {
    const response = await fetch(this.#adminUrl + path, { method, body: body && JSON.stringify(body) })
    if (!response.ok) throw new Error(`${this.name} refused ${method} ${path}: ${await response.text()}`)
    return response.json()
  }

  async isConnected() {
    if (this.#child.exitCode !== null) throw new Error(`${this.name} did not start.`)
    const status = await this.admin('GET', '/status').catch(() => undefined)
    return status !== undefined && Object.values(status.connected).every(Boolean)
  }

  /** Gives what the owner knows: the wallet address, and the password for the consent page. */
  async openWallet(name, { assetCode = 'USD', cents = 0 } = {}) {
    // Only those who pay have to sign in.
    const password = cents > 0 ? randomUUID() : undefined
    let wallet = await this.admin('PUT', `/wallets/${name}`, { assetCode, assetScale: 2, password })
    if (cents > 0) wallet = await this.admin('POST', `/wallets/${name}/deposits`, { amount: String(cents) })
    this.opened.push(wallet)
    return { url: wallet.url, password }
  }

  /** The SDK's client, with a wallet address and a key of its own. It validates every response by default. */
  async registerApp(name) {
    const command = ['wallet', 'create', name, '--public-name', name, '--url', this.#adminUrl, '--json']
    const { stdout } = await promisify(execFile)(process.execPath, [BINARY, ...command], { env, cwd: this.#folder })
    const { walletAddressUrl, keyId, privateKey } = JSON.parse(stdout)
    return createAuthenticatedClient({ walletAddressUrl, keyId, privateKey })
  }

  stop(signal = 'SIGTERM') {
    this.#child.kill(signal)
    return this.#exited
  }
}
