import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { text } from 'node:stream/consumers'
import { startConnector } from '../support/connector.js'
import { cleanUp, requireSystemPackage, temporaryFolder } from '../support/resources.js'
import { deferred } from '../support/waiting.js'

const REBOUND_NAME = 'rebound.test'

/** Runs in the page. Tries to change and to read a balance, and reports what it saw. */
async function attempt(adminUrl) {
  const { document } = globalThis
  const body = JSON.stringify({ accountId: 'alice', amountDiff: '-5' })
  const tryTo = (url, options) =>
    fetch(url, options).then(
      (reply) => reply.status,
      () => 'blocked',
    )

  const seen = {
    read: await tryTo(`${adminUrl}/balance`),
    post: await tryTo(`${adminUrl}/balance`, { method: 'POST', body }),
    blindPost: await tryTo(`${adminUrl}/balance`, {
      method: 'POST',
      body,
      mode: 'no-cors',
      referrerPolicy: 'no-referrer',
    }),
    reboundRead: await tryTo('/balance'),
    reboundPost: await tryTo('/balance', { method: 'POST', body }),
    reboundHealth: await tryTo('/health'),
  }

  // A plain-text form sends `name=value`, which can be made to read as JSON.
  document.body.innerHTML = `<iframe name="sink"></iframe>
    <form method="post" enctype="text/plain" target="sink" action="${adminUrl}/balance">
    <input name='${body.slice(0, -1)},"note":"' value='"}'></form>`
  await new Promise((resolve) => {
    document.querySelector('iframe').onload = resolve
    document.querySelector('form').submit()
  })
  await fetch('/report', { method: 'POST', body: JSON.stringify(seen) })
}

/** Serves the page, and then stands for the rebinding: other requests go to the admin API with their headers. */
async function servePage(admin, report) {
  const server = createServer(async (incoming, response) => {
    const { url, method, headers } = incoming
    if (url === '/') {
      response.setHeader('content-type', 'text/html')
      response.end(`<body><script>(${attempt})(${JSON.stringify(admin.url)})</script>`)
    } else if (url === '/report') {
      report.resolve(JSON.parse(await text(incoming)))
      response.end()
    } else {
      const relay = (reply) => reply.pipe(response.writeHead(reply.statusCode))
      incoming.pipe(
        request(admin.url + url, { method, headers, agent: false }, relay).on('error', () => response.destroy()),
      )
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cleanUp(() => server.close().closeAllConnections())
  return `http://${REBOUND_NAME}:${server.address().port}/`
}

function openInChromium(url) {
  const flags = [
    '--headless',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--no-first-run',
    '--disable-quic',
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    `--host-resolver-rules=MAP ${REBOUND_NAME} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
    `--user-data-dir=${temporaryFolder()}`,
  ]
  const browser = spawn('chromium', [...flags, url], { stdio: ['ignore', 'ignore', 'pipe'] })
  // Its helper processes share the pipe, so this also waits until they have left the profile alone.
  const ended = text(browser.stderr)
  cleanUp(() => browser.kill() && ended)
  return ended
}

describe('a web page on another origin', () => {
  it('can neither change nor read a balance from Chromium', async function () {
    this.timeout(60_000)
    requireSystemPackage(this, spawnSync('chromium', ['--version']).status === 0, 'chromium')
    const { admin } = await startConnector()
    const report = deferred()
    void openInChromium(await servePage(admin, report)).then((log) =>
      report.reject(new Error(`Chromium ended: ${log}`)),
    )

    assert.deepEqual(await report.promise, {
      read: 'blocked',
      post: 'blocked',
      // The opaque reply shows that the request did arrive.
      blindPost: 0,
      reboundRead: 403,
      reboundPost: 403,
      reboundHealth: 200,
    })
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '0' })
  })
})
