// The side protocol by which payment plugins tell each other how to be paid, as a request and as its answer.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { answerWithDetails, askForDetails } from '#built/plugins/payment/details-protocol.js'
import { entry } from '../../plugins/btp/support.js'
import { jsonTexts } from '../mutations.js'
import { attempt } from '../oracles.js'

export const quickCases = 300
export const refusals = []

const details = fc.constantFrom({}, { address: 'rPayee', destinationTag: 7 })
export const inputs = fc.record({
  name: fc.constantFrom('custom', 'custom', 'custom', 'other'),
  text: jsonTexts(fc.record({ get_payment_details: details })),
})

export async function check({ name, text }) {
  const message = [entry(name, text)]
  const isOffered = name === 'custom' && Boolean(attempt(JSON.parse, message[0].data.toString())?.get_payment_details)

  const answer = await answerWithDetails(message, async () => ({ ours: true }))
  assert.deepEqual(
    answer.map(({ data }) => data.toString()),
    isOffered ? ['{"get_payment_details":{"ours":true}}'] : [],
  )
  const asking = askForDetails(async () => message)
  if (isOffered) assert.ok(await asking)
  else await assert.rejects(asking, /the peer gave no payment details/)
  return isOffered
}
