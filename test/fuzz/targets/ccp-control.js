import assert from 'node:assert/strict'
import {
  deserializeCcpRouteControlRequestPayload as read,
  serializeCcpRouteControlRequestPayload as write,
} from 'ilp-protocol-ccp'
import { readControl } from '#built/src/routing/ccp/messages.js'
import { controls } from '../ccp-messages.js'
import { mostly, mutatedBytes } from '../mutations.js'
import { roundTrips } from '../oracles.js'

export const quickCases = 600
export const refusals = []
export const inputs = mostly(mutatedBytes, controls.map(write))

export function check(data) {
  const control = readControl(data)
  if (control !== undefined) assert.deepEqual(control, read(data))
  // The library takes any byte for a mode.
  else assert.ok(data[0] > 1 || !roundTrips(read, write, data), 'a valid message was refused')
  return control !== undefined
}
