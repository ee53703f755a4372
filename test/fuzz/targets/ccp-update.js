import assert from 'node:assert/strict'
import {
  deserializeCcpRouteUpdateRequestPayload as read,
  serializeCcpRouteUpdateRequestPayload as write,
} from 'ilp-protocol-ccp'
import { readUpdate } from '#built/src/routing/ccp/messages.js'
import { updates } from '../ccp-messages.js'
import { mostly, mutatedBytes } from '../mutations.js'
import { roundTrips } from '../oracles.js'

export const quickCases = 300
export const refusals = []
export const inputs = mostly(mutatedBytes, updates.map(write))

export function check(data) {
  const update = readUpdate(data)
  if (update !== undefined) assert.deepEqual(update, read(data))
  else assert.ok(!roundTrips(read, write, data), 'a valid message was refused')
  return update !== undefined
}
