// `ilp-switchyard/kit`: all that the built-in plugins, middlewares, backends and stores use.

export { ACCOUNT_DEFAULTS, type AccountInfo, type Asset, type Relation } from './account.js'
export { isAddress } from './address.js'
export { greatest, least, MAX_AMOUNT, parseAmount } from './amount.js'
export { after, type Awaitable } from './awaitable.js'
export type { AccountDirectory, Backend, BackendServices, PaymentReport, Quote } from './backend.js'
export { backoffMs } from './backoff.js'
export { BasePlugin } from './base-plugin.js'
export type { ChainProvider, ChainServices, ChainTerms, ChannelPlan, ChannelView, Claim } from './chain.js'
export { RESULT_OF, type TrafficCounters } from './counters.js'
export { Deadlines } from './deadlines.js'
export { describeError, errorCode, propertyOf } from './errors.js'
export { gatherReads } from './gather-reads.js'
export { GuardedClient } from './guarded-client.js'
export { IntegerMap } from './integer-map.js'
export { endpointOption, JsonEndpoint } from './json-endpoint.js'
export { keyOption } from './key-option.js'
export type { Logger } from './logger.js'
export type { Handler, Middleware, MiddlewareContext, Step } from './middleware.js'
export { readLength, sizeOfField, sizeOfLength, writeLength } from './oer.js'
export { circuitTimeMs, isOnionHost } from './onion.js'
export { loadOptional } from './optional-package.js'
export {
  defineValue,
  InvalidOptionsError,
  option,
  type OptionFault,
  parseLenientOptions,
  parseOptions,
  readText,
  readWholeNumber,
} from './options.js'
export { certificatesOption, pemOption, tlsOption } from './pem.js'
export type { DataHandler, Endpoint, MoneyHandler, PacketEndpoint, Plugin, PluginServices, Upgrade } from './plugin.js'
export { Port, refuse } from './port.js'
export { Prepare } from './prepare.js'
export { Rate } from './rate.js'
export { amountTooLarge, EXCEEDED_MAXIMUM_BALANCE, PACKET_EXPIRED, Refusal } from './refusal.js'
export { type Fulfill, parseReply, Reject, type Reply } from './reply.js'
export { PRECEDENCE_MS, REMEMBERED_MS, type Round, type RoundOutcome, type SharedStore } from './shared-store.js'
export type { KeyRange, KeyValueStore, Store, StoreEntry } from './store.js'
export type { StrangerLimits } from './strangers.js'
export { TokenBucket } from './token-bucket.js'
export { bearerToken, secretMatcher, secretOption } from './tokens.js'
export { Turns } from './turns.js'
export { connectionMaker, dial, DIRECT, type Transport } from './transport.js'
