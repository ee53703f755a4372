import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { dial, Ports } from '#built/src/cli/demo/links.js'
import { fileWith, printed } from '../cli/helpers.js'
import { adminClient } from '../support/admin-client.js'
import { fulfill, prepare, read } from '../support/packets.js'
import { launch, SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort, requireSystemPackage } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const executablePath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync)

/** Call it in a `describe`. Gives a function that opens a tab, which fails its test on any script or policy error. */
export function useChromium() {
  let browser
  beforeEach(async function () {
    this.timeout(60_000)
    requireSystemPackage(this, executablePath !== undefined, 'chromium')
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost']
    browser ??= await chromium.launch({ executablePath, args })
  })
  after(() => browser?.close())

  return async (options) => {
    const context = await browser.newContext({ reducedMotion: 'reduce', ...options })
    cleanUp(() => context.close())
    const page = await context.newPage()
    page.setDefaultTimeout(10_000)
    const faults = []
    page.on('pageerror', (error) => faults.push(error.message))
    page.on(
      'console',
      (message) => /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    )
    return Object.assign(page, { faults })
  }
}

/** Runs the binary with the explorer on. Each of `peers` becomes an account, and a BTP client under the same name. */
export async function startBinary({ peers = {}, accounts = {}, ...options } = {}) {
  const ports = new Ports()
  const clients = {}
  const linked = {}
  for (const [id, info] of Object.entries(peers)) {
    const link = await ports.link()
    linked[id] = { relation: 'child', assetCode: 'USD', assetScale: 2, plugin: 'btp', options: link.listening, ...info }
    clients[id] = asPeer(dial(link))
  }
  await ports.release()

  const config = {
    ilpAddress: 'test.connector',
    backend: 'one-to-one',
    spread: 0,
    adminApi: true,
    adminApiPort: await freePort(),
    explorer: { enabled: true },
    accounts: { ...linked, ...accounts },
    ...options,
  }
  const running = launch(SWITCHYARD, ['start', fileWith('config.json', JSON.stringify(config))])
  await printed(running, 'listening. url=')
  await Promise.all(Object.values(clients).map((client) => client.connect()))
  await printed(running, 'connector ready')

  const admin = adminClient(config.adminApiPort)
  return { running, admin, url: `${admin.url}/explorer/`, ...clients }
}

function asPeer(plugin) {
  plugin.respond = fulfill
  plugin.send = async (fields) => read(await plugin.sendData(prepare(fields)))
  plugin.registerDataHandler(async (packet) => plugin.respond(packet))
  cleanUp(() => plugin.disconnect())
  return plugin
}

export const card = (page, name) => page.getByRole('region', { name, exact: true })

export const whenLive = (page) => page.getByText('Live', { exact: true }).waitFor()

/** Waits until the card's table has these cells in the chosen columns. */
export function expectRows(region, titles, expected) {
  const cellsOf = (rows, titles) =>
    rows.map((row) => titles.map((title) => row.querySelector(`[data-title="${title}"]`).textContent))
  return eventually(async () =>
    assert.deepEqual(await region.locator('tbody tr').evaluateAll(cellsOf, titles), expected),
  )
}

export const overflowOf = (page) => page.locator('html').evaluate((root) => root.scrollWidth - root.clientWidth)
