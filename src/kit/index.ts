// All that the built-in extensions may use: the public kit, and helpers that give no further access to the connector.
// The helpers are not exported from the package, so that they can change.

export * from './public.js'

export { ACCOUNT_DEFAULTS } from './account.js'
export { isAddress } from './address.js'
export { greatest, least, MAX_AMOUNT, parseAmount } from './amount.js'
export { after, type Awaitable } from './awaitable.js'
export type { AccountDirectory, PaymentReport } from './backend.js'
export { backoffMs } from './backoff.js'
export { RESULT_OF, type TrafficCounters } from './counters.js'
export { Deadlines } from './deadlines.js'
export { describeError, errorCode, propertyOf } from './errors.js'
export { gatherReads } from './gather-reads.js'
export { GuardedClient } from './guarded-client.js'
export { IntegerMap } from './integer-map.js'
export { endpointOption, JsonEndpoint } from './json-endpoint.js'
export { keyOption } from './key-option.js'
export type { Handler } from './middleware.js'
export { readLength, sizeOfField, sizeOfLength, writeLength } from './oer.js'
export { circuitTimeMs, isOnionHost } from './onion.js'
export { loadOptional } from './optional-package.js'
export {
  defineValue,
  option,
  type OptionFault,
  parseLenientOptions,
  parseOptions,
  readText,
  readWholeNumber,
} from './options.js'
export { Pacer } from './pacer.js'
export { certificatesOption, pemOption, tlsOption } from './pem.js'
export type { PacketEndpoint, Upgrade } from './plugin.js'
export { Port, refuse } from './port.js'
export { Prepare } from './prepare.js'
export { amountTooLarge, EXCEEDED_MAXIMUM_BALANCE, PACKET_EXPIRED } from './refusal.js'
export { Reject } from './reply.js'
export { PRECEDENCE_MS, REMEMBERED_MS } from './shared-store.js'
export type { StrangerLimits } from './strangers.js'
export { TokenBucket } from './token-bucket.js'
export { bearerToken, secretMatcher, secretOption } from './tokens.js'
export { connectionMaker, dial, DIRECT } from './transport.js'
export { Turns } from './turns.js'
export { pause } from './waiting.js'
