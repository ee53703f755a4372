import assert from 'node:assert/strict'
import { overflowOf, useChromium } from '../../explorer/browser.js'
import { stopClock } from '../../support/clock.js'
import { httpPeer } from '../../support/http.js'
import { eventually } from '../../support/waiting.js'
import { startHostProcess } from '../../wallets/support.js'
import { ended, FINISH, newClient, usd } from '../support.js'
import {
  byHand,
  holding,
  idOf,
  INTERACT,
  PASSWORD,
  referenceIn,
  remoteClient,
  send,
  signed,
  spending,
  startBareScene,
  visit,
} from './helpers.js'

const stateOf = async ({ admin }, grant) => (await admin.get(`/grants/${idOf(grant)}`)).state

/** A site of the client's, which answers every request with `html`. */
async function clientSite(html = '<h1>Back at the shop</h1>') {
  const site = await httpPeer()
  site.respond = (_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(html)
  return site
}

async function startAsking(options) {
  const scene = await startBareScene({ password: PASSWORD, ...options })
  const { host, alice, app } = scene
  const ask = async (limits, interact = INTERACT, client = app) =>
    (await byHand(client, host).ask(spending(alice, limits), { interact })).json
  return { ...scene, ask }
}

describe('the consent page in Chromium', () => {
  const openTab = useChromium()
  const press = (page, name) => page.getByRole('button', { name }).click()
  async function signIn(page, password) {
    await page.getByLabel('password').fill(password)
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')])
  }

  it('lets the owner read, mistype, and approve a grant that then pays, through the binary', async () => {
    const { host, alice, bob, app } = await startAsking({ start: startHostProcess, newApp: newClient })
    const [site, page] = [await clientSite(), await openTab()]
    const access = spending(alice, { debitAmount: usd(1500), interval: `R12/${new Date().toISOString()}/P1M` })
    const grant = await app.request(alice.url, access, {
      interact: { ...INTERACT, finish: { ...FINISH, uri: site.url } },
    })

    await page.goto(grant.interact.redirect)
    const text = await page.locator('main').innerText()
    for (const words of [app.url, alice.url, 'Send up to 15.00 USD from your wallet every month', '180.00 USD at most'])
      assert.ok(text.includes(words), words)
    await signIn(page, 'a slip')
    assert.deepEqual(
      [await page.getByRole('alert').innerText(), await stateOf(host, grant)],
      ['That is not the password.', 'pending'],
    )
    await signIn(page, PASSWORD)
    await page.getByText('Back at the shop').waitFor()
    assert.equal(site.requests[0].headers.referer, undefined)

    const { access_token: token } = await app.sdk.grant.continue(holding(grant), referenceIn(page.url()))
    await ended(
      host,
      await app.pay(alice.url, token, { incomingPayment: (await app.incoming(bob.url)).id, debitAmount: usd(1500) }),
    )
    assert.equal(await host.balance('bob'), 1500n)
    assert.equal((await page.goto(grant.interact.redirect)).status(), 404)
    assert.deepEqual(page.faults, [])
  })

  it('lets the owner decline without a password, whether the client waits for a redirect or polls', async () => {
    const { host, ask } = await startAsking()
    const [site, page] = [await clientSite(), await openTab()]
    const endings = [
      [{ ...FINISH, uri: site.url }, () => page.waitForURL(`${site.url}?result=grant_rejected`)],
      [undefined, () => page.getByRole('heading', { name: 'Declined' }).waitFor()],
    ]
    for (const [finish, arrived] of endings) {
      const grant = await ask(undefined, { ...INTERACT, finish })
      await page.goto(grant.interact.redirect)
      await press(page, 'Decline')
      await arrived()
      assert.equal(await stateOf(host, grant), 'rejected')
    }
  })

  it("makes a guesser wait, but not the owner's usual browser", async function () {
    this.timeout(60_000)
    const { host, ask } = await startAsking()
    const [owner, guesser] = [await openTab(), await openTab()]
    const [earlier, grant] = [
      await ask(undefined, { start: ['redirect'] }),
      await ask(undefined, { start: ['redirect'] }),
    ]
    stopClock()
    await owner.goto(earlier.interact.redirect)
    await signIn(owner, PASSWORD)

    const form = await visit(grant)
    await Promise.all(['1', '2', '3', '4', '5'].map(form.approve))
    await guesser.goto(grant.interact.redirect)
    await signIn(guesser, PASSWORD)
    assert.match(await guesser.getByRole('alert').innerText(), /too many attempts\. Try again in 30 seconds/)
    assert.equal(await stateOf(host, grant), 'pending')

    await owner.goto(grant.interact.redirect)
    await signIn(owner, PASSWORD)
    assert.deepEqual([await owner.locator('h1').innerText(), await stateOf(host, grant)], ['Approved', 'approved'])
  })

  it('cannot be framed, nor answered by another site that knows the form and the password', async () => {
    const { host, ask } = await startAsking()
    const [grant, page] = [await ask(), await openTab()]
    const url = grant.interact.redirect
    await page.goto(url)
    const fields = { form: await page.locator('[name=form]').inputValue(), decision: 'approve', password: PASSWORD }
    const inputs = Object.entries(fields).map(([name, value]) => `<input name="${name}" value="${value}">`)
    const site = await clientSite(
      `<iframe src="${url}"></iframe><form method="post" action="${url}">${inputs.join('')}<button>Win</button></form>`,
    )

    // Another port is the same site to a cookie, and another name is not.
    for (const origin of [site.origin, site.origin.replace('127.0.0.1', 'localhost')]) {
      await page.goto(origin)
      await eventually(() => assert.match(page.frames()[1].url(), /^chrome-error:/))
      await press(page, 'Win')
      await page.getByText("did not come from this wallet's own page").waitFor()
    }
    assert.equal(await stateOf(host, grant), 'pending')
  })

  it("shows a hostile client's name as one line of text, apart from its own words", async () => {
    const { ask } = await startAsking()
    const markup = '</bdi><img src=x onerror="document.title=1"><script>alert(1)</script>&amp;'
    const client = await remoteClient(`\u202e${markup}\n${'W'.repeat(500)}`)
    const receiver = `https://shop.example/incoming-payments/${'W'.repeat(300)}"><img>`
    const page = await openTab({ viewport: { width: 320, height: 640 } })
    await page.goto((await ask({ receiver }, INTERACT, client)).interact.redirect)

    const name = page.locator('.name')
    assert.ok((await name.textContent()).startsWith(`${markup}WWW`))
    assert.ok((await name.boundingBox()).height < 30)
    assert.equal(await page.locator('h1').innerText(), 'An app asks to use your wallet')
    assert.deepEqual([await page.locator('img, script').count(), await overflowOf(page), page.faults], [0, 0, []])
  })
})

describe('the consent form', () => {
  it('takes an answer only with its own link, cookie, token and origin', async () => {
    const { host, ask } = await startAsking()
    const grant = await ask()
    const [page, other] = [await visit(grant), await visit(grant)]
    const approval = { decision: 'approve', password: PASSWORD }
    for (const headers of [
      { cookie: '' },
      { cookie: other.cookie },
      { origin: 'null' },
      { origin: 'https://shop.example' },
    ])
      assert.equal((await page.answer(approval, headers)).status, 403)
    assert.equal((await page.answer({ decision: 'decline', form: '' })).status, 403)
    assert.equal((await page.answer({ decision: 'maybe' })).status, 400)
    assert.equal((await page.answer({ ...approval, padding: 'x'.repeat(40_000) })).status, 413)
    assert.equal((await send({ url: `${grant.interact.redirect}x` })).status, 404)
    assert.equal((await send({ url: `${grant.interact.redirect}?${new URLSearchParams(approval)}` })).status, 200)
    assert.equal(await stateOf(host, grant), 'pending')
    assert.equal((await page.approve(PASSWORD)).status, 303)
  })

  it("takes no other wallet's password, and none for a wallet that has none", async () => {
    const { host, ask } = await startAsking()
    await host.wallet('bob', { password: 'that of bob' })
    const grant = await ask()
    assert.equal((await (await visit(grant)).approve('that of bob')).status, 403)

    await host.wallet('alice', { password: null })
    const page = await visit(grant)
    assert.match(page.text, /has no password/)
    for (const password of ['', PASSWORD]) assert.equal((await page.approve(password)).status, 403)
    assert.equal(await stateOf(host, grant), 'pending')
  })

  it('counts guesses across grants and at one moment, and doubles the wait until the password is changed', async () => {
    const { host, ask } = await startAsking()
    const advance = stopClock()
    const pages = await Promise.all(Array.from({ length: 9 }, async () => visit(await ask(), 'known-alice=forged')))
    const guesses = await Promise.all(pages.map((page) => page.approve('guess')))
    assert.deepEqual(guesses.map(({ status }) => status).sort(), [...Array(5).fill(403), ...Array(4).fill(429)])

    const [page] = pages
    advance(29_999)
    assert.equal((await page.approve(PASSWORD)).status, 429)
    advance(1)
    assert.equal((await page.approve('guess')).status, 403)
    assert.equal((await page.approve(PASSWORD)).headers['retry-after'], '60')
    await host.wallet('alice', { password: 'a new one' })
    assert.equal((await page.approve('a new one')).status, 303)
  })

  it('is never cached, and has a secure cookie behind a proxy that ends TLS', async () => {
    const { host, alice, app } = await startBareScene({ publicUrl: 'https://wallet.example' })
    const json = { client: app.url, access_token: { access: spending(alice) }, interact: INTERACT }
    const asked = await send({
      ...signed(app, 'POST', 'https://wallet.example/auth', { json }),
      url: `${host.url}/auth`,
    })
    const { headers } = await send({ url: host.url + new URL(asked.json.interact.redirect).pathname })
    assert.match(headers['set-cookie'][0], /; HttpOnly; SameSite=Lax; Secure$/)
    assert.deepEqual([headers['cache-control'], asked.headers['cache-control']], ['no-store', 'no-store'])
  })
})
