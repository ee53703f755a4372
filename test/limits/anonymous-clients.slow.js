import assert from 'node:assert/strict'
import { PASSWORD, visit } from '../open-payments/auth/helpers.js'
import { usd } from '../open-payments/support.js'
import { holdReads, inTurn, tally, times, whenOneGives } from './support.js'
import { start, TOO_FAST, UNTHROTTLED } from './clients-scene.js'

describe('any number of anonymous Open Payments clients', () => {
  it('have 512 quotes for one server priced at once, and an owner pays meanwhile', async () => {
    const { app, disk, enter, approved } = await start(UNTHROTTLED)
    const [client, spender] = [await enter(), await approved(app)]
    const [slow, other] = await inTurn(2, async () => (await client.incoming()).json.id)
    const release = holdReads(disk, (key) => key.endsWith(slow.slice(-36)))
    const quotes = times(513, async () => (await client.quote(slow)).outcome)
    await whenOneGives(quotes, TOO_FAST)

    assert.equal((await spender.quote(other)).status, 201)
    assert.equal((await spender.pay({ incomingPayment: other, debitAmount: usd(1) })).status, 201)
    release()
    assert.equal(tally(await Promise.all(quotes))[TOO_FAST], 1)
  })

  it("have 32 passwords checked at once, and the owner's usual browser signs in meanwhile", async () => {
    const { app, disk, askOwner } = await start({}, { password: PASSWORD })
    const newPage = async (cookies) => visit((await askOwner(app)).json, cookies)
    const mark = (await (await newPage()).approve(PASSWORD)).headers['set-cookie'][0].split(';')[0]
    const [guessers, owners] = [await newPage(), await newPage(mark)]

    // With these on record, the guesses that get a place cost no hash, and are told to wait far longer than the other.
    await guessers.approve('wrong')
    const attempts = JSON.parse(await disk.data.get('!sign-in:alice'))
    await disk.data.put('!sign-in:alice', JSON.stringify({ ...attempts, count: 20 }))
    const release = holdReads(disk, (key) => key === '!sign-in:alice')
    const guesses = times(33, async () => {
      const { status, headers } = await guessers.approve('wrong')
      return `${status} ${headers['retry-after']}`
    })
    await whenOneGives(guesses, '429 30')
    assert.equal((await owners.approve(PASSWORD)).status, 200)
    release()
    assert.equal(tally(await Promise.all(guesses))['429 30'], 1)
  })
})
