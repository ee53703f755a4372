import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { reject } from '../support/packets.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { card, expectRows, overflowOf, startBinary, useChromium, whenLive } from './browser.js'

const PHONE = { width: 360, height: 740 }
const goTo = (page, view) => page.getByRole('navigation').getByRole('link', { name: view }).press('Enter')

describe('the explorer in Chromium', function () {
  this.timeout(60_000)
  const openTab = useChromium()

  it('shows, counts, filters and pauses packets, and follows the links', async () => {
    const { url, admin, alice, bob } = await startBinary({
      backend: 'static',
      backendConfig: { rates: { USD: 1, EUR: 0.5 } },
      peers: { alice: {}, bob: { assetCode: 'EUR', assetScale: 4 } },
    })
    const page = await openTab()
    const origins = new Set()
    page.on('request', (request) => origins.add(new URL(request.url()).origin))
    await page.goto(`${admin.url}/explorer`)
    assert.equal(page.url(), url)
    await whenLive(page)

    await alice.send({ amount: 123456 })
    await eventually(async () => (await card(page, 'Packets').locator('tbody tr').count()) === 1)
    await alice.send({ destination: 'test.nowhere' })
    const packets = card(page, 'Packets')
    await expectRows(
      packets,
      ['Route', 'Destination', 'In', 'Out', 'Outcome'],
      [
        ['alice → here', 'test.nowhere', '1.00 USD', '–', 'F02 Unreachable'],
        ['alice → bob', 'test.connector.bob', '1,234.56 USD', '617.2800 EUR', 'Fulfilled'],
      ],
    )
    assert.match(await packets.locator('[data-title=Latency]').first().textContent(), /^[\d.]+ m?s$/)
    assert.deepEqual(await card(page, 'Rate').locator('li').allTextContents(), ['fulfilled 1', 'rejected 1'])
    assert.deepEqual(await card(page, 'Rejects').locator('li').allTextContents(), ['F02 1'])
    assert.match(await card(page, 'Latency').locator('li').last().textContent(), /^p99 [\d.]+ m?s$/)
    await card(page, 'Rate').getByRole('img').press('ArrowLeft')
    assert.match(await card(page, 'Rate').locator('time').textContent(), /^\d\d:\d\d:\d\d$/)

    await packets.getByRole('radio', { name: 'All' }).press('ArrowRight')
    await expectRows(packets, ['Outcome'], [['Fulfilled']])
    await packets.getByRole('radio', { name: 'All' }).check()
    await packets.getByRole('searchbox').fill('F0')
    await expectRows(packets, ['Outcome'], [['F02 Unreachable']])

    await packets.getByRole('button', { name: 'Pause' }).press('Space')
    await bob.disconnect()
    await card(page, 'Network')
      .getByRole('link', { name: /^bob, child · EUR: down/ })
      .waitFor()
    await alice.send({ destination: 'test.elsewhere' })
    await card(page, 'Rejects').getByText('F02 2').waitFor()
    await expectRows(packets, ['Destination'], [['test.nowhere']])
    await packets.getByRole('button', { name: 'Resume' }).press('Space')
    await expectRows(packets, ['Destination'], [['test.elsewhere'], ['test.nowhere']])

    assert.deepEqual([...origins], [admin.url])
    assert.deepEqual(page.faults, [])
  })

  it("shows a peer's words as text, however they are made", async () => {
    const { url, alice, bob } = await startBinary({ peers: { alice: {}, bob: {} } })
    const page = await openTab({ viewport: PHONE })
    await page.goto(url)
    await whenLive(page)

    const markup = '</q><img src=x onerror="document.title=1"><script>document.title=2</script>'
    const destination = `test.connector.bob.${'javascript'.repeat(100)}`
    bob.respond = () => reject('<b>', { message: `${markup}\u202e\n\ndata: {}\n\n${'W'.repeat(8000)}` })
    await alice.send({ destination })
    await expectRows(card(page, 'Packets'), ['Destination', 'Outcome'], [[destination, '<b> Unknown code']])
    assert.deepEqual(await card(page, 'Rejects').locator('li').allTextContents(), ['other 1'])

    await card(page, 'Packets').locator('tbody button').press('Enter')
    const message = await page.getByRole('dialog').locator('q').textContent()
    assert.ok(message.startsWith(`${markup}\\u{202e}\\u{a}\\u{a}data: {}`) && message.endsWith('W…'), message)
    assert.equal(await page.locator('main img, main script').count(), 0)
    assert.equal(await overflowOf(page), 0)

    await page.getByRole('link', { name: 'Why does this address go there?' }).press('Enter')
    assert.equal(await page.locator('.verdict mark').textContent(), 'test.connector.bob')
    assert.equal(await overflowOf(page), 0)
    assert.deepEqual(page.faults, [])
    await assert.rejects(
      page.locator('main').evaluate((main) => (main.innerHTML = '<b></b>')),
      /TrustedHTML/,
    )
  })

  it('shows the books to the last digit, with settlements, alerts and the reasons for a route', async () => {
    const ether = { assetCode: 'ETH', assetScale: 18 }
    const { url, admin, alice, bob } = await startBinary({
      peers: {
        alice: { ...ether, balance: { minimum: '-1000000000000000001', maximum: '18000000000000000000' } },
        bob: { ...ether, balance: { maximum: '0', settleThreshold: '-1' } },
      },
      routes: [
        { targetPrefix: 'test.far', peerId: 'alice' },
        { targetPrefix: 'test.far.away', peerId: 'bob' },
      ],
    })
    bob.registerMoneyHandler(() => Promise.reject(new Error('<i>no</i>')))
    await alice.send({ amount: '9000000000000000003' })
    await alice.sendMoney('2')
    bob.respond = () => reject('T04', { message: 'exceeded maximum balance.' })
    await alice.send()
    await eventually(async () => (await admin.get('/alerts')).alerts.length === 2)

    const page = await openTab({ viewport: PHONE })
    await page.goto(`${url}#accounts`)
    await expectRows(
      card(page, 'Balances'),
      ['Account', 'Balance', 'Limits'],
      [
        ['alicechild', '9.000000000000000001 ETHowes us', '−1.00000000000000000150% used18.00'],
        ['bobchild', '−9.000000000000000003 ETHwe owe', '−∞100% used0.00'],
      ],
    )
    await expectRows(
      card(page, 'Position per asset'),
      ['Asset', 'Position', 'Paid less received', 'Books'],
      [['ETH', '0.000000000000000000 ETH', '−0.000000000000000002 ETH', 'Balanced']],
    )
    assert.equal(await overflowOf(page), 0)

    await goTo(page, 'Settlements')
    const open = [['bob', '9.000000000000000003 ETH', 'Outcome unknown']]
    await expectRows(card(page, 'Open settlements'), ['Account', 'Amount', 'State'], open)
    const received = [['alice', 'Received', '0.000000000000000002 ETH']]
    await expectRows(card(page, 'History'), ['Account', 'Kind', 'Amount'], received)
    await admin.post('/balance', { accountId: 'alice', amountDiff: '-1', note: '<u>typo</u>' })
    await card(page, 'History').getByRole('link', { name: 'alice' }).click()
    await expectRows(
      card(page, 'History'),
      ['Kind', 'Note'],
      [
        ['Adjusted', '<u>typo</u>'],
        ['Received', ''],
      ],
    )

    await goTo(page, 'Alerts 2')
    await card(page, 'Alerts').getByRole('row').filter({ hasText: 'exceeded maximum balance.test.receiver' }).waitFor()

    await goTo(page, 'Routes')
    const explain = card(page, 'Why does this address go there?')
    const ask = async (address) => {
      await explain.getByRole('textbox').fill(address)
      await page.keyboard.press('Enter')
    }
    await ask('test.far.away.x')
    await expectRows(
      explain,
      ['Prefix', 'Next hop', 'Loses because'],
      [['test.far', 'alice', 'a longer prefix matches']],
    )
    assert.equal(await explain.locator('.verdict p').innerText(), 'test.far.away.x → bob')
    await ask('test.nowhere')
    await explain.getByText('No route').waitFor()
    await ask('not an address')
    await explain.getByText('must be an ILP address').waitFor()
    assert.deepEqual(page.faults, [])
  })

  it('copes with 10,000 accounts and their routes', async () => {
    const idOf = (index) => `c${String(index).padStart(4, '0')}`
    const loopback = { relation: 'child', assetCode: 'USD', assetScale: 2, plugin: 'loopback' }
    const accounts = Object.fromEntries(Array.from({ length: 10_000 }, (_, index) => [idOf(index), loopback]))
    const { url } = await startBinary({ accounts })
    const page = await openTab()
    await page.goto(url)
    await card(page, 'Network').getByText('10,000 of 10,000 links up').waitFor()
    assert.equal(await card(page, 'Network').getByRole('link').count(), 10)

    await card(page, 'Network')
      .getByRole('link', { name: /^9,991 more/ })
      .press('Enter')
    await page.getByRole('button', { name: 'Next' }).click()
    await page.getByText('26–50 of 10,000 accounts').waitFor()
    await page.getByRole('searchbox').fill('c9876')
    await expectRows(card(page, 'Balances'), ['Account'], [['c9876child']])

    await goTo(page, 'Routes')
    const routes = card(page, 'Routes')
    const expectHops = (first, length) =>
      expectRows(
        routes,
        ['Next hop'],
        Array.from({ length }, (_, index) => [idOf(first + index)]),
      )
    await routes.getByRole('searchbox').fill('test.connector.c77')
    await expectHops(7700, 50)
    await routes.getByRole('button', { name: 'Next' }).click()
    await expectHops(7750, 50)
    await routes.getByRole('button', { name: 'Previous' }).click()
    await expectHops(7700, 50)
    await routes.getByRole('searchbox').fill('test.connector.c7777')
    await expectHops(7777, 1)
    assert.deepEqual(page.faults, [])
  })

  it('says when it is empty or cut off, reconnects, and has both colour schemes', async () => {
    const { url, admin, running } = await startBinary()
    const page = await openTab({ colorScheme: 'dark' })
    await page.goto(url)
    for (const text of ['No accounts', 'No packets yet', 'No account has a limit']) await page.getByText(text).waitFor()

    const background = () =>
      page.locator('body').evaluate((body) => body.computedStyleMap().get('background-color') + '')
    assert.equal(await background(), 'rgb(12, 17, 22)')
    await page.getByRole('button', { name: 'Switch between light and dark' }).press('Enter')
    assert.equal(await background(), 'rgb(243, 245, 247)')

    assert.equal(await running.kill('SIGTERM'), 0)
    await page.getByRole('alert').getByText('Trying again. What you see is from').waitFor()
    assert.match(await page.title(), /^Disconnected/)
    await startBinary({ adminApiPort: admin.port, ilpAddress: 'test.reborn' })
    await page.getByRole('heading', { name: 'test.reborn' }).waitFor()
    await whenLive(page)
    assert.deepEqual(page.faults, [])
  })

  it('opens with the key from a link on another site, but not in its frame', async () => {
    const port = await freePort()
    await startBinary({ adminApi: false, adminApiKey: 'open-sesame', explorer: { enabled: true, port } })
    const root = `http://127.0.0.1:${port}/`
    const wiki = createServer((_, response) =>
      response
        .setHeader('content-type', 'text/html')
        .end(`<a href="${root}">node</a> <iframe src="${root}explorer/"></iframe>`),
    )
    await once(wiki.listen(0, '127.0.0.1'), 'listening')
    cleanUp(() => wiki.close().closeAllConnections())

    const page = await openTab({ httpCredentials: { username: 'anyone', password: 'open-sesame' } })
    await page.goto(`http://localhost:${wiki.address().port}/`)
    await page.frameLocator('iframe').getByText('requests from other web origins are refused.').waitFor()
    await page.getByRole('link', { name: 'node' }).click()
    await whenLive(page)
    assert.equal(page.url(), `${root}explorer/`)
    assert.deepEqual(page.faults, [])
  })
})
